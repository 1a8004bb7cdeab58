package zarr

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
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
	if a.Encoding, ok = sample.ParseCode(code); !ok {
		return nil, format.Unsupportedf("Zarr arrays of type %.60v", m.Type)
	}
	switch m.Order {
	case "C":
	case "F":
		a.order = grid.Reversed(len(m.Shape))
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
	return a, a.complete(m.Fill)
}

// metadata3 is the content of a zarr.json file.
type metadata3 struct {
	Version      int             `json:"zarr_format"`
	NodeType     string          `json:"node_type"`
	Shape        []int           `json:"shape"`
	Type         any             `json:"data_type"`
	Grid         extension       `json:"chunk_grid"`
	Keys         extension       `json:"chunk_key_encoding"`
	Fill         json.RawMessage `json:"fill_value"`
	Codecs       []extension     `json:"codecs"`
	Transformers []extension     `json:"storage_transformers"`
	Dimensions   []string        `json:"dimension_names"`
	Attributes   json.RawMessage `json:"attributes"`
}

// extension is a named part of the metadata, with the settings of all the parts that we know.
type extension struct {
	Name          string
	Configuration struct {
		ChunkShape    []int `json:"chunk_shape"`
		Separator     string
		Endian        string
		Order         []int
		ElementSize   int
		Codecs        []extension
		IndexCodecs   []extension `json:"index_codecs"`
		IndexLocation string      `json:"index_location"`
	}
}

// UnmarshalJSON also takes the short form, which is the name alone.
func (e *extension) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, &e.Name)
	}
	type long extension
	return json.Unmarshal(text, (*long)(e))
}

var typeCodes = map[string]string{
	"bool": "b1", "uint8": "u1", "uint16": "u2", "uint32": "u4", "uint64": "u8", "int8": "i1", "int16": "i2",
	"int32": "i4", "int64": "i8", "float16": "f2", "float32": "f4", "float64": "f8",
}

func (m *metadata3) array() (*array, error) {
	a := &array{version: 3, shape: m.Shape, chunk: m.Grid.Configuration.ChunkShape, dimensions: m.Dimensions}
	name, _ := m.Type.(string)
	var known bool
	a.Encoding, known = sample.ParseCode(typeCodes[name])
	switch {
	case m.Version != 3:
		return nil, format.Unsupportedf("Zarr version %d", m.Version)
	case !known:
		return nil, format.Unsupportedf("Zarr arrays of type %.60v", m.Type)
	case m.Grid.Name != "regular":
		return nil, format.Unsupportedf("the Zarr chunk grid %.40q", m.Grid.Name)
	case len(m.Transformers) > 0:
		return nil, format.Unsupportedf("the Zarr storage transformer %.40q", m.Transformers[0].Name)
	case m.Keys.Name == "default":
		a.prefix, a.separator = "c", cmp.Or(m.Keys.Configuration.Separator, "/")
	case m.Keys.Name == "v2":
		a.separator = cmp.Or(m.Keys.Configuration.Separator, ".")
	default:
		return nil, format.Unsupportedf("the Zarr chunk key encoding %.40q", m.Keys.Name)
	}
	codecs := m.Codecs
	if len(codecs) == 1 && codecs[0].Name == "sharding_indexed" {
		var err error
		if a.shards, err = newSharding(a.chunk, codecs[0]); err != nil {
			return nil, err
		}
		a.chunk, codecs = codecs[0].Configuration.ChunkShape, codecs[0].Configuration.Codecs
	}
	for _, c := range codecs {
		if err := a.addCodec(c); err != nil {
			return nil, err
		}
	}
	return a, a.complete(m.Fill)
}

func (a *array) addCodec(c extension) error {
	switch c.Name {
	case "bytes":
		a.BigEndian = c.Configuration.Endian == "big"
	case "transpose":
		order := c.Configuration.Order
		if !slices.Equal(slices.Sorted(slices.Values(order)), grid.Identity(len(a.shape))) {
			return format.Invalidf("%v is no order of %d axes", order, len(a.shape))
		}
		if a.order != nil {
			order = grid.Permute(a.order, order)
		}
		a.order = order
	default:
		return a.addStage(strings.TrimPrefix(c.Name, "numcodecs."), c.Configuration.ElementSize)
	}
	return nil
}
