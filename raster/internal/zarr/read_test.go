package zarr

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

type files map[string]string

// load reads at most eight samples along each axis.
func (f files) load(dir string) (format.Header, []byte, error) {
	store := fstest.MapFS{}
	for name, content := range f {
		store[name] = &fstest.MapFile{Data: []byte(content)}
	}
	r, err := openStore(store, dir)
	if err != nil {
		return format.Header{}, nil, err
	}
	h := r.Header
	if len(h.Shape) > 5 || grid.Count(h.Shape) == 0 {
		return h, nil, nil // raster deals with these
	}
	var size []int
	for _, n := range h.Shape {
		size = append(size, min(n, 8))
	}
	data := make([]byte, grid.Count(size)*h.Type.Size())
	return h, data, r.ReadRegion(grid.Whole(data, size))
}

func array2(fields string) string {
	return `{"zarr_format": 2, "shape": [2, 3], "chunks": [2, 3], "dtype": "|u1", "order": "C"` + fields + "}"
}

func array3(fields string) string {
	return `{"zarr_format": 3, "node_type": "array", "shape": [2, 3], "data_type": "uint8", "fill_value": 9,
		"chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [2, 3]}},
		"chunk_key_encoding": {"name": "default"}, "codecs": ["bytes"]` + fields + "}"
}

const (
	samples = "\x01\x02\x03\x04\x05\x06"
	sharded = `, "codecs": [{"name": "sharding_indexed", "configuration": {"chunk_shape": [2, 1],
		"codecs": [{"name": "bytes"}], "index_codecs": [{"name": "bytes"}, {"name": "crc32c"}]}}]`
)

// shard holds the last column, then the first, and leaves out the middle one.
func shard() string {
	var index []byte
	for _, v := range []uint64{2, 2, math.MaxUint64, math.MaxUint64, 0, 2} {
		index = binary.LittleEndian.AppendUint64(index, v)
	}
	index = binary.LittleEndian.AppendUint32(index, crc32.Checksum(index, crc32.MakeTable(crc32.Castagnoli)))
	return "\x03\x06\x01\x04" + string(index)
}

func TestVersion3(t *testing.T) {
	packed, _ := compressZstd([]byte(samples))
	for name, c := range map[string]struct{ fields, key, chunk, want string }{
		"plain":    {"", "c/0/0", samples, samples},
		"old keys": {`, "chunk_key_encoding": {"name": "v2"}`, "0.0", samples, samples},
		"zstd":     {`, "codecs": [{"name": "bytes"}, {"name": "zstd"}]`, "c/0/0", string(packed), samples},
		"sharded":  {sharded, "c/0/0", shard(), "\x01\x09\x03\x04\x09\x06"},
		"transposed": {`, "codecs": [{"name": "transpose", "configuration": {"order": [1, 0]}}, "bytes"]`,
			"c/0/0", "\x01\x04\x02\x05\x03\x06", samples},
		"fill as bits": {`, "data_type": "float32", "fill_value": "0x3fc00000"`, "other", "",
			string(sample.Bytes(slices.Repeat([]float32{1.5}, 6)))},
	} {
		_, got, err := files{"zarr.json": array3(c.fields), c.key: c.chunk}.load(".")
		if err != nil || string(got) != c.want {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

const pyramid = `{"note": NaN, "multiscales": [{"axes": [{"name": "y", "unit": "millimeter"}, {"name": "x", "unit": "micrometer"}],
	"coordinateTransformations": [{"type": "scale", "scale": [1, 3]}], "datasets": [
	{"path": "s0", "coordinateTransformations": [{"type": "scale", "scale": [0.002, 1]}]},
	{"path": "s1", "coordinateTransformations": [{"type": "scale", "scale": [0.004, 2]}]}]}]}`

func TestOMEMetadata(t *testing.T) {
	version2 := files{".zgroup": "", ".zattrs": pyramid, "s0/.zarray": array2(""), "s1/.zarray": array2("")}
	version3 := files{"s0/zarr.json": array3(""),
		"zarr.json": `{"zarr_format": 3, "node_type": "group", "attributes": {"ome": ` + pyramid + "}}"}
	series := files{".zgroup": "", ".zattrs": `{"bioformats2raw.layout": 3}`, "1/.zgroup": "", "OME/.zgroup": "",
		"0/.zgroup": "", "0/.zattrs": pyramid, "0/s0/.zarray": array2("")}
	for i, c := range []struct {
		store files
		dir   string
		y, x  float64
	}{{version2, ".", 2, 3}, {version2, "s1", 4, 6}, {version3, ".", 2, 3}, {series, ".", 2, 3}} {
		h, _, err := c.store.load(c.dir)
		if err != nil || h.Axes != "YX" || h.Unit != "µm" || math.Abs(h.Spacing[1]-c.y) > 1e-12 || h.Spacing[2] != c.x {
			t.Errorf("store %d: got %+v, %v", i, h, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for words, c := range map[string]struct {
		store files
		kind  error
	}{
		`codec "jpegxl"`:  {files{".zarray": array2(`, "compressor": {"id": "jpegxl"}`)}, errors.ErrUnsupported},
		`codec "delta"`:   {files{".zarray": array2(`, "filters": [{"id": "delta"}]`)}, errors.ErrUnsupported},
		"type <c8":        {files{".zarray": array2(`, "dtype": "<c8"`)}, errors.ErrUnsupported},
		"2 GiB":           {files{".zarray": array2(`, "chunks": [70000, 70000]`)}, errors.ErrUnsupported},
		"do not suit":     {files{".zarray": array2(`, "chunks": [0, 3]`)}, format.ErrInvalid},
		"4 bytes, not 6":  {files{".zarray": array2(""), "0.0": samples[:4]}, format.ErrInvalid},
		"cut-off Blosc":   {files{".zarray": array2(`, "compressor": {"id": "blosc"}`), "0.0": "\x02"}, format.ErrInvalid},
		"checksum":        {files{"zarr.json": array3(sharded), "c/0/0": shard() + "x"}, format.ErrInvalid},
		"outside":         {files{".zgroup": "", ".zattrs": strings.Replace(pyramid, "s0", "../x", 1)}, format.ErrInvalid},
		"no Zarr store":   {files{"notes.txt": ""}, format.ErrInvalid},
		"one of [a], [b]": {files{".zgroup": "", "a/.zarray": "", "b/.zarray": ""}, nil},
	} {
		_, _, err := c.store.load(".")
		if err == nil || !strings.Contains(err.Error(), words) || c.kind != nil && !errors.Is(err, c.kind) {
			t.Errorf("got %v, want an error with %q", err, words)
		}
	}
}

func FuzzStore(f *testing.F) {
	f.Add(array2(`, "order": "F", "fill_value": "NaN", "dtype": ">f2"`), pyramid, samples+samples)
	f.Add(array2(`, "filters": [{"id": "shuffle", "elementsize": 4}]`), `{"gpufista": {"axes": "XY"},`+pyramid[1:], samples)
	f.Add(array3(sharded), pyramid, shard())
	for _, c := range compressors {
		if c.codec != nil {
			packed, _ := c.compress([]byte(samples))
			f.Add(array2(`, "compressor": {"id": "`+c.codec.ID+`"}`), "", string(packed))
		}
	}
	f.Fuzz(func(t *testing.T, metadata, attributes, chunk string) {
		for _, name := range []string{arrayFile, version3File} {
			store := files{groupFile: "", attributesFile: attributes, "s0/" + name: metadata, "s0/0.0": chunk, "s0/c/0/0": chunk}
			h, _, err := store.load(".")
			if err == nil && (h.Type.Size() == 0 || h.Axes != "" && !format.ValidAxes(h.Axes, len(h.Shape))) {
				t.Fatalf("accepted the header %+v", h)
			}
		}
	})
}
