package tiff

import (
	"cmp"
	"encoding/xml"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const omeSchema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"

// omeDocument is the part of OME-XML that we read and write.
type omeDocument struct {
	XMLName     xml.Name        `xml:"OME"`
	Namespace   string          `xml:"xmlns,attr"`
	UUID        string          `xml:",attr,omitempty"`
	Creator     string          `xml:",attr,omitempty"`
	Instruments []omeInstrument `xml:"Instrument"`
	Images      []omeImage      `xml:"Image"`
}

type omeImage struct {
	ID                string `xml:",attr"`
	Description       string `xml:",omitempty"`
	InstrumentRef     *omeReference
	ObjectiveSettings *omeReference
	Pixels            omePixels
}

type omePixels struct {
	ID                string       `xml:",attr"`
	DimensionOrder    string       `xml:",attr"`
	Type              string       `xml:",attr"`
	SignificantBits   string       `xml:",attr,omitempty"`
	Interleaved       string       `xml:",attr,omitempty"`
	SizeX             int          `xml:",attr"`
	SizeY             int          `xml:",attr"`
	SizeZ             int          `xml:",attr"`
	SizeC             int          `xml:",attr"`
	SizeT             int          `xml:",attr"`
	PhysicalSizeX     string       `xml:",attr,omitempty"`
	PhysicalSizeXUnit string       `xml:",attr,omitempty"`
	PhysicalSizeY     string       `xml:",attr,omitempty"`
	PhysicalSizeYUnit string       `xml:",attr,omitempty"`
	PhysicalSizeZ     string       `xml:",attr,omitempty"`
	PhysicalSizeZUnit string       `xml:",attr,omitempty"`
	TimeIncrement     string       `xml:",attr,omitempty"`
	TimeIncrementUnit string       `xml:",attr,omitempty"`
	Channels          []omeChannel `xml:"Channel"`
	TiffData          []omeTiffData
	Planes            []omePlane `xml:"Plane"`
}

// omeTiffData maps consecutive pages to consecutive planes.
type omeTiffData struct {
	IFD        *int `xml:",attr"`
	PlaneCount *int `xml:",attr"`
	NumPlanes  *int `xml:",attr"` // PlaneCount before 2009
	FirstZ     int  `xml:",attr,omitempty"`
	FirstC     int  `xml:",attr,omitempty"`
	FirstT     int  `xml:",attr,omitempty"`
	UUID       *struct {
		FileName string `xml:",attr"`
		Value    string `xml:",chardata"`
	}
}

var omeRoot = regexp.MustCompile(`^\s*(<\?[^>]*>\s*)?(?s:<!--.*?-->\s*)*<(\w+:)?OME[\s>]`)

func isOME(description string) bool { return omeRoot.MatchString(description) }

// arrangeOME makes the series that the file's OME-XML describes, if it has any.
func (s *series) arrangeOME(f *file) (found bool, err error) {
	description := f.directories[0].text(tagDescription)
	if !isOME(description) {
		return false, nil
	}
	var document omeDocument
	decoder := xml.NewDecoder(strings.NewReader(description))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if err := decoder.Decode(&document); err != nil {
		s.header.Notef("the OME-XML is damaged (%v), so its axes and voxel size are ignored", err)
		return false, nil
	}
	document.keepOwn(f.Path)
	if len(document.Images) == 0 {
		s.header.Notef("the OME metadata is in another file, which is not read")
		return false, nil
	}
	chosen, err := s.choose(f, len(document.Images), 0)
	if err != nil {
		return false, err
	}
	img := document.Images[chosen]
	if err := s.placePlanes(f, img.Pixels); err != nil {
		return false, err
	}
	s.header.Storage, s.measured = "OME "+s.header.Storage, true
	s.header.Meta.OME, s.header.Meta.Comment = true, img.Description
	s.header.Meta.Objective, s.header.Meta.Bits = document.objective(img), int(min(parseSize(img.Pixels.SignificantBits), 64))
	s.readOMEScale(img.Pixels)
	return true, nil
}

func (s *series) readOMEScale(p omePixels) {
	const micrometre = format.Micrometre // the schema's default
	h := &s.header
	unit := cmp.Or(p.PhysicalSizeXUnit, micrometre)
	h.Spacing = [3]float64{
		format.ConvertLength(parseSize(p.PhysicalSizeZ), cmp.Or(p.PhysicalSizeZUnit, micrometre), unit),
		format.ConvertLength(parseSize(p.PhysicalSizeY), cmp.Or(p.PhysicalSizeYUnit, micrometre), unit),
		parseSize(p.PhysicalSizeX),
	}
	if h.Spacing != [3]float64{} && unit != omeNoUnit {
		h.Unit = unit
	}
	if h.Meta.TimeStep = parseSize(p.TimeIncrement); h.Meta.TimeStep != 0 {
		h.Meta.TimeUnit = cmp.Or(p.TimeIncrementUnit, "s")
	}
}

// omeNoUnit is the schema's unit for lengths that have none.
const omeNoUnit = "reference frame"

var omeAxes = regexp.MustCompile(`^[TCZ]*YXS?$`)

func fitsOME(h format.Header) bool {
	return omeAxes.MatchString(h.Axes) && h.Type != sample.Int64 && h.Type != sample.Uint64
}

func omeTags(h format.Header, o format.Options) []tag {
	order := []byte("XY")
	for _, letter := range slices.Backward([]byte("TCZ" + h.Axes)) {
		if letter != 'S' && !slices.Contains(order, letter) {
			order = append(order, letter)
		}
	}
	samples, channels := h.Length('S'), h.Length('C')
	p := omePixels{
		ID: "Pixels:0", DimensionOrder: string(order),
		Type:  strings.NewReplacer("float32", "float", "float64", "double").Replace(h.Type.String()),
		SizeX: h.Length('X'), SizeY: h.Length('Y'), SizeZ: h.Length('Z'), SizeC: channels * samples, SizeT: h.Length('T'),
		Channels: omeChannels(h), Planes: omePlanes(h),
		TiffData: []omeTiffData{{IFD: new(0), PlaneCount: new(h.Length('T') * h.Length('Z') * channels)}},
	}
	if samples > 1 {
		p.Interleaved = "true"
	}
	p.setScale(h)
	document := omeDocument{
		Namespace: omeSchema, Creator: o.Software,
		Images: []omeImage{{ID: "Image:0", Description: comment(h, o), Pixels: p}},
	}
	document.setObjective(h.Meta.Objective)
	text, _ := xml.Marshal(document) // Strings and integers always marshal.
	return []tag{textTag(tagDescription, xml.Header+string(text))}
}

func (p *omePixels) setScale(h format.Header) {
	size := func(x float64) (value, unit string) {
		if x == 0 {
			return "", ""
		}
		return formatSize(x), cmp.Or(format.LengthUnit(h.Unit).Symbol, omeNoUnit)
	}
	p.PhysicalSizeZ, p.PhysicalSizeZUnit = size(h.Spacing[0])
	p.PhysicalSizeY, p.PhysicalSizeYUnit = size(h.Spacing[1])
	p.PhysicalSizeX, p.PhysicalSizeXUnit = size(h.Spacing[2])
	if unit := format.TimeUnit(h.Meta.TimeUnit).Symbol; unit != "" && h.Meta.TimeStep != 0 {
		p.TimeIncrement, p.TimeIncrementUnit = formatSize(h.Meta.TimeStep), unit
	}
}
