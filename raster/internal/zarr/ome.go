package zarr

import (
	"encoding/json"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// attributes is what we use of a node's attributes.
type attributes struct {
	Multiscales []multiscale `json:"multiscales,omitempty"`
	Omero       *omero       `json:"omero,omitempty"`
	Ours        ours         `json:"gpufista"`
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
	Type  string    `json:"type"`
	Scale []float64 `json:"scale"`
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

type omero struct {
	Channels []struct{ Label string }
}

// ours holds what OME-Zarr has no place for.
type ours struct {
	// Complete says that no chunk was left out.
	Complete bool `json:"complete"`
	// Axes is the image's own order of axes. OME-Zarr prescribes the stored one.
	Axes     string   `json:"axes"`
	Alpha    bool     `json:"alpha,omitempty"`
	Channels []string `json:"channels,omitempty"`
	History  []string `json:"history,omitempty"`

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

// units pairs OME's names with the symbols that the other formats use.
var units = [][2]string{
	{"micrometer", "µm"}, {"nanometer", "nm"}, {"millimeter", "mm"}, {"centimeter", "cm"}, {"meter", "m"},
	{"angstrom", "Å"}, {"inch", "in"}, {"second", "s"}, {"millisecond", "ms"}, {"minute", "min"}, {"hour", "h"},
	{"micrometer", "um"}, {"micrometer", "μm"}, {"micrometer", "micron"}, {"second", "sec"},
}

var metres = map[string]float64{
	"angstrom": 1e-10, "nanometer": 1e-9, "micrometer": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "meter": 1,
}

// translateUnit returns a unit's OME name (column 0) or its symbol (column 1).
func translateUnit(unit string, column int) string {
	for _, pair := range units {
		if pair[1-column] == unit {
			return pair[column]
		}
	}
	return unit
}

// describe fills in a header from the pyramid's metadata for one of its levels.
func (a attributes) describe(h *format.Header, level dataset) {
	m := a.Multiscales[0]
	h.Storage = "OME-" + h.Storage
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
	if strings.Contains(a.Ours.Axes, "S") && !strings.Contains(letters, "S") {
		letters = strings.Replace(letters, "C", "S", 1)
	}
	h.Axes, h.Alpha, h.Meta.History = letters, a.Ours.Alpha, a.Ours.History
	h.Meta.Acquisition = format.ParseRecord(a.Ours.Acquisition)
	readScales(h, m.Axes, append(slices.Clone(level.Transforms), m.Transforms...))
	channels := a.Ours.Channels
	if a.Omero != nil && channels == nil {
		for _, c := range a.Omero.Channels {
			channels = append(channels, c.Label)
		}
	}
	for c := 0; len(channels) == h.Length('C') && c < len(channels); c++ {
		h.Channel(c).Name = channels[c]
	}
}

func readScales(h *format.Header, axes []axis, transforms []transform) {
	scales := slices.Repeat([]float64{1}, len(axes))
	for _, t := range transforms {
		for i := 0; t.Type == "scale" && len(t.Scale) == len(axes) && i < len(axes); i++ {
			scales[i] *= t.Scale[i]
		}
	}
	var unit string // that of the last spatial axis
	var spacing [3]float64
	for i, ax := range slices.Backward(axes) {
		switch space := strings.IndexByte("ZYX", h.Axes[i]); {
		case !(scales[i] > 0):
		case h.Axes[i] == 'T' && ax.Unit != "":
			h.Meta.TimeStep, h.Meta.TimeUnit = scales[i], translateUnit(ax.Unit, 1)
		case space < 0:
		case unit == "" || ax.Unit == unit:
			unit, spacing[space] = ax.Unit, scales[i]
		case metres[ax.Unit] > 0 && metres[unit] > 0:
			spacing[space] = scales[i] * metres[ax.Unit] / metres[unit]
		}
	}
	// Writers that know no spacing give ones and no unit.
	if unit != "" || slices.ContainsFunc(spacing[:], func(s float64) bool { return s != 0 && s != 1 }) {
		h.Spacing, h.Unit = spacing, translateUnit(unit, 1)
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

// axisOrder returns the place in from of each letter of to, if they are the same letters in another order.
func axisOrder(from, to string) ([]int, bool) {
	var order []int
	for i := range len(to) {
		order = append(order, strings.IndexByte(from, to[i]))
	}
	return order, from != to && isPermutation(order, len(from))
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

// pyramidOf describes an image as a pyramid of one level.
func pyramidOf(h format.Header, o format.Options) attributes {
	m := multiscale{Version: "0.4"}
	scale := transform{Type: "scale"}
	for _, letter := range storedAxes(h.Axes) {
		ax, step := axis{Name: strings.ToLower(string(letter))}, 0.0
		switch space := strings.IndexRune("ZYX", letter); {
		case space >= 0:
			ax.Type, ax.Unit, step = "space", translateUnit(h.Unit, 0), h.Spacing[space]
		case letter == 'T':
			ax.Type, ax.Unit, step = "time", translateUnit(h.Meta.TimeUnit, 0), h.Meta.TimeStep
		case letter == 'C' || !strings.Contains(h.Axes, "C"):
			ax.Name, ax.Type = "c", "channel"
		}
		if !(step > 0) {
			ax.Unit, step = "", 1
		}
		m.Axes, scale.Scale = append(m.Axes, ax), append(scale.Scale, step)
	}
	m.Datasets = []dataset{{Path: levelDir, Transforms: []transform{scale}}}
	return attributes{
		Multiscales: []multiscale{m},
		Ours:        ours{Complete: true, Axes: h.Axes, Alpha: h.Alpha, History: format.History(h, o), Acquisition: h.Acquisition().Record()},
	}
}
