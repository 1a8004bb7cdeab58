package raster

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/photo"
)

// Card returns the value of a card of the image's FITS header, such as SATURATE, without its quotes.
func (i Info) Card(keyword string) (value string, ok bool) { return i.cards().Value(keyword) }

// WithoutCards returns the Info less the cards of its FITS header that have these keywords.
func (i Info) WithoutCards(keywords ...string) Info {
	i = i.clone()
	i.meta.Cards = i.cards().Without(func(key string) bool { return slices.Contains(keywords, key) })
	return i
}

// Bits returns how many low bits of each integer the instrument uses, if the file
// states fewer than the type has, and else 0.
func (i Info) Bits() int {
	if i.Type.IsFloat() || i.meta.Bits >= 8*i.Type.Size() {
		return 0
	}
	return max(i.meta.Bits, 0)
}

// SRGB reports whether the samples are encoded for display, as a photograph's are, rather than
// proportional to light. The reason is for people, and follows "because".
func (i Info) SRGB() (encoded bool, reason string) {
	switch profile := photo.ProfileLight(photo.Profile(i.header())); {
	case profile == format.Linear:
		return false, "the file's colour profile is linear"
	case profile == format.SRGB:
		return true, "the file has a colour profile for display"
	case i.meta.Light == format.Linear:
		return false, "the file is tagged as linear"
	case i.meta.Light == format.SRGB:
		return true, "the file is tagged as sRGB"
	case i.meta.Light == format.Measured:
		return false, "the file is of a format for measurements"
	case i.meta.Light == format.Photographed:
		return true, "the file is of a format for photographs"
	case i.Length('S') < 3:
		return false, "the image is grey and untagged"
	case i.Type != Uint8:
		return false, "the image is untagged and has more than 8 bits"
	}
	return true, "the image is an untagged 8-bit colour picture"
}

// Metadata lists for people, as pairs of a name and a value, what the Info
// carries in its unexported fields. The names and the wording may change.
func (i Info) Metadata() (pairs [][2]string) {
	add := func(present bool, name, text string, args ...any) {
		if present {
			pairs = append(pairs, [2]string{name, strings.TrimSpace(fmt.Sprintf(text, args...))})
		}
	}
	m, a := i.meta, i.header().Acquisition()
	add(a.ChannelNames() != nil, "channel names", "%s", strings.Join(a.ChannelNames(), ", "))
	lens := a.Objective
	add(lens != format.Objective{}, "objective", "%s",
		phrase("%.4gx", lens.Magnification, "NA %.4g", lens.Aperture, "immersion %s", lens.Immersion, "index %.5g", lens.Index))
	for n, c := range a.Channels {
		name := "optics"
		if len(a.Channels) > 1 {
			name = fmt.Sprint("optics, C=", n)
		}
		add(c.HasOptics(), name, "%s",
			phrase("%s", c.Mode, "excitation %.5g nm", c.Excitation, "emission %.5g nm", c.Emission, "pinhole %.4g µm", c.Pinhole))
	}
	if p := a.Position; p != nil {
		add(true, "position", "Z %.7g, Y %.7g, X %.7g %s", p.ZYX[0], p.ZYX[1], p.ZYX[2], p.Unit)
	}
	add(m.TimeStep != 0, "time step", "%.7g %s", m.TimeStep, m.TimeUnit)
	add(i.Bits() != 0, "bits in use", "%d", i.Bits())
	add(m.Print != [2]float64{}, "for printing", "Y %.5g, X %.5g pixels an inch", m.Print[0], m.Print[1])
	add(m.Profile != nil, "colour profile", "%d bytes", len(m.Profile))
	for _, card := range m.Cards {
		add(strings.TrimSpace(card) != "", "FITS header", "%s", card)
	}
	for _, entry := range m.History {
		add(true, "history", "%s", entry)
	}
	return pairs
}

// phrase joins the parts whose value is known. They come as pairs of a format and a value.
func phrase(pairs ...any) string {
	var known []string
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" && pair[1] != 0.0 {
			known = append(known, fmt.Sprintf(fmt.Sprint(pair[0]), pair[1]))
		}
	}
	return strings.Join(known, ", ")
}

// NotKept names, for people, the metadata of info that the format of path has no room for.
func NotKept(path string, info Info) (lost []string) {
	f, err := formatByExtension(path)
	if err != nil {
		return nil
	}
	h := info.header()
	a, printable := h.Acquisition(), h.PrintResolution() != [2]float64{}
	for _, kind := range []struct {
		name    string
		present bool
		keptBy  string
	}{
		{"axes' names", !info.AxesGuessed && info.Axes != format.GuessAxes(info.Shape), "TIFF FITS Zarr PNG JPEG"},
		{"voxel size", info.Spacing != [3]float64{} && !printable, "TIFF FITS Zarr"},
		{"voxel size", info.Spacing != [3]float64{} && printable, "TIFF FITS Zarr PNG JPEG"},
		{"resolution for printing", info.Spacing == [3]float64{} && printable, "TIFF PNG JPEG"},
		{"channel names", a.ChannelNames() != nil, "TIFF Zarr"},
		{"optics and wavelengths", a.HasOptics(), "TIFF Zarr"},
		{"stage position", a.Position != nil, "TIFF Zarr"},
		{"planes' own times and positions", len(info.meta.Planes) > 1, "TIFF"},
		{"time step", info.meta.TimeStep != 0, "TIFF Zarr"},
		{"FITS header", len(info.meta.Cards) > 0, "FITS"},
		{"colour profile", photo.Profile(h) != nil, "TIFF PNG JPEG"},
		{"orientation tag", info.meta.Orientation != 0, "TIFF"},
	} {
		if kind.present && !strings.Contains(kind.keptBy, f.Name) {
			lost = append(lost, kind.name)
		}
	}
	return lost
}
