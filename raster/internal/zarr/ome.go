package zarr

import (
	"cmp"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster/internal/format"
)

// version is that of the OME-Zarr that we write.
const version = "0.4"

// attributes is what we use of a node's attributes.
type attributes struct {
	Multiscales []multiscale  `json:"multiscales,omitempty"`
	Omero       *omero        `json:"omero,omitempty"`
	Own         ownAttributes `json:"gpufista"`
	// Series marks the root of a store converted from a file with several images.
	Series any `json:"bioformats2raw.layout,omitempty"`
	// Dimensions are xarray's names of the axes.
	Dimensions []string `json:"_ARRAY_DIMENSIONS,omitempty"`
	// OME holds the fields above from OME-Zarr 0.5 on.
	OME *attributes `json:"ome,omitempty"`
}

type multiscale struct {
	Version    string      `json:"version"`
	Axes       []axis      `json:"axes"`
	Datasets   []dataset   `json:"datasets"`
	Transforms []transform `json:"coordinateTransformations,omitempty"`
}

type dataset struct {
	Path       string      `json:"path"`
	Transforms []transform `json:"coordinateTransformations"`
}

type transform struct {
	Type        string    `json:"type"`
	Scale       []float64 `json:"scale,omitempty"`
	Translation []float64 `json:"translation,omitempty"`
}

type axis struct {
	Name string `json:"name"`
	Type string `json:"type,omitempty"`
	Unit string `json:"unit,omitempty"`
}

// UnmarshalJSON also takes the bare names of OME-Zarr 0.3.
func (a *axis) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, &a.Name)
	}
	type long axis
	return json.Unmarshal(text, (*long)(a))
}

// ownAttributes holds what OME-Zarr has no place for.
type ownAttributes struct {
	// Complete says that no chunk was left out.
	Complete bool `json:"complete"`
	// Axes is the image's own order of axes. OME-Zarr prescribes the stored one.
	Axes     string   `json:"axes"`
	Alpha    bool     `json:"alpha,omitempty"`
	Channels []string `json:"channels,omitempty"` // only in the first release's stores
	History  []string `json:"history,omitempty"`

	// Unit is that of the spacing, if OME-Zarr has no name for it.
	Unit        string          `json:"unit,omitempty"`
	Sum         string          `json:"sum,omitempty"`
	Acquisition json.RawMessage `json:"acquisition,omitempty"`
}

// parseAttributes keeps what it can: attributes are free-form, and another tool's need not fit ours.
func parseAttributes(text []byte) attributes {
	var a attributes
	_ = json.Unmarshal(quoteNonFinite(text), &a)
	if a.OME != nil {
		return *a.OME
	}
	return a
}

func (a attributes) fullResolution() string {
	if len(a.Multiscales) == 0 || len(a.Multiscales[0].Datasets) == 0 {
		return ""
	}
	return a.Multiscales[0].Datasets[0].Path
}

// findPyramid looks among an array's ancestors for the one that lists it as a level.
func findPyramid(store fs.FS, array string) (attributes, dataset, bool) {
	for dir := array; dir != "."; {
		dir = path.Dir(dir)
		n, err := readNode(store, dir)
		if err != nil || len(n.attributes.Multiscales) == 0 {
			continue
		}
		for _, level := range n.attributes.Multiscales[0].Datasets {
			if path.Join(dir, level.Path) == array {
				return n.attributes, level, true
			}
		}
	}
	return attributes{}, dataset{}, false
}

// describe fills in a header from the pyramid's metadata for one of its levels.
func (a attributes) describe(h *format.Header, level dataset) {
	m := a.Multiscales[0]
	h.Storage = "OME-" + h.Storage
	if a.Own.Axes == "" {
		h.Meta.Light = format.Measured
	}
	if len(m.Axes) == 0 && len(h.Shape) == 5 { // Before 0.3 the axes were always these.
		m.Axes = []axis{{Name: "t"}, {Name: "c"}, {Name: "z"}, {Name: "y"}, {Name: "x"}}
	}
	var names []string
	for _, ax := range m.Axes {
		if ax.Type == "time" || ax.Type == "channel" {
			ax.Name = ax.Type
		}
		names = append(names, ax.Name)
	}
	letters := axisLetters(names, len(h.Shape))
	if letters == "" {
		return
	}
	if strings.Contains(a.Own.Axes, "S") && !strings.Contains(letters, "S") {
		letters = strings.Replace(letters, "C", "S", 1)
	}
	h.Axes, h.Alpha, h.Meta.History = letters, a.Own.Alpha, a.Own.History
	h.Meta.Acquisition = format.ParseRecord(a.Own.Acquisition)
	recorded := h.Meta.Position
	readCoordinates(h, m.Axes, append(slices.Clone(level.Transforms), m.Transforms...))
	if recorded != nil && level.Path == levelDir { // Unlike the transforms, it has all three coordinates.
		h.Meta.Position = recorded
	}
	h.Unit = cmp.Or(h.Unit, a.Own.Unit)
	for c := range h.EditChannels(len(a.Own.Channels)) {
		h.Meta.Channels[c].Name = a.Own.Channels[c]
	}
	if a.Omero != nil {
		a.Omero.describe(h)
	}
}

// axisLetters returns our letters for named axes, or nothing if a name is strange.
func axisLetters(names []string, rank int) string {
	var letters strings.Builder
	for _, name := range names {
		if name = strings.ToUpper(name); name == "TIME" || name == "CHANNEL" {
			name = name[:1]
		}
		letters.WriteString(name)
	}
	if len(names) != rank || !format.ValidAxes(letters.String(), rank) {
		return ""
	}
	return letters.String()
}

// storedAxes puts axes in OME-Zarr's order, where colour samples take the place of channels.
func storedAxes(axes string) string {
	return strings.Map(func(letter rune) rune {
		if strings.ContainsRune(axes, letter) {
			return letter
		}
		return -1
	}, "TCSZYX")
}

// attributesOf describes an image whose channels have these ranges.
func attributesOf(h format.Header, o format.Options, ranges []volume.Range) attributes {
	a := attributes{
		Multiscales: []multiscale{multiscaleOf(h)}, Omero: omeroOf(h, ranges),
		Own: ownAttributes{Complete: true, Axes: h.Axes, Alpha: h.Alpha, History: format.History(h, o), Acquisition: h.Acquisition().Record()},
	}
	if unitName(format.LengthUnit(h.Unit), h.Unit) == "" {
		a.Own.Unit = h.Unit
	}
	a.Own.Sum = a.sum()
	return a
}

// sum is a checksum of the standard attributes, by which we know that a user has edited them.
// It is empty for the first release's stores, which had no omero.
func (a attributes) sum() string {
	if a.Omero == nil {
		return ""
	}
	text, _ := json.Marshal([]any{a.Multiscales, a.Omero}) // What came from JSON, or will go there, marshals.
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(text))
}
