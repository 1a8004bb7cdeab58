package zarr

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// metadata2 is the content of a .zarray file.
type metadata2 struct {
	Version    int             `json:"zarr_format"`
	Shape      []int           `json:"shape"`
	Chunks     []int           `json:"chunks"`
	Type       any             `json:"dtype"`
	Compressor *codec2         `json:"compressor"`
	Fill       json.RawMessage `json:"fill_value"`
	Order      string          `json:"order"`
	Filters    []codec2        `json:"filters"`
	Separator  string          `json:"dimension_separator"`
}

type codec2 struct {
	ID          string `json:"id"`
	Level       int    `json:"level,omitempty"`
	ElementSize int    `json:"elementsize,omitempty"`
}

func (m *metadata2) array() (*array, error) {
	if m.Version != 2 {
		return nil, format.Unsupportedf("Zarr version %d", m.Version)
	}
	a := &array{version: 2, shape: m.Shape, chunk: m.Chunks, separator: cmp.Or(m.Separator, ".")}
	code, _ := m.Type.(string)
	var ok bool
	if a.element, ok = parseElement(strings.TrimLeft(code, "<>|")); !ok {
		return nil, format.Unsupportedf("Zarr arrays of type %.60v", m.Type)
	}
	a.bigEndian = code[0] == '>'
	switch m.Order {
	case "C":
	case "F":
		for axis := range slices.Backward(m.Shape) {
			a.order = append(a.order, axis)
		}
	default:
		return nil, format.Invalidf("%.20q is no order of samples", m.Order)
	}
	codecs := slices.Clone(m.Filters)
	if m.Compressor != nil {
		codecs = append(codecs, *m.Compressor)
	}
	for _, c := range codecs {
		if err := a.addStage(c.ID, c.ElementSize); err != nil {
			return nil, err
		}
	}
	var err error
	if a.fill, err = a.parseFill(m.Fill); err != nil {
		return nil, err
	}
	return a, a.validate()
}
