// Package npy reads and writes NumPy's .npy files.
package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const magic = "\x93NUMPY"

// Format is the entry in raster's table.
var Format = format.Format{
	Name:       "NumPy",
	Sniff:      func(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) },
	Open:       open,
	Extensions: []string{".npy"},
	Check:      func(_ format.Header, o format.Options) error { return o.RefuseCompression(".npy") },
	Create:     create,
}

type reader struct {
	in     format.Input
	header format.Header
	layout flat.Layout
}

func open(in format.Input) (format.Reader, error) {
	d, err := readDictionary(in)
	if err != nil {
		return nil, err
	}
	r := &reader{in: in, layout: flat.Layout{Offset: d.end, Shape: d.shape}}
	r.header = format.Header{Shape: d.shape, Storage: "NumPy, " + d.descr}
	if r.header.Type, r.layout.Width, r.layout.BigEndian, err = parseDescr(d.descr); err != nil {
		return nil, err
	}
	count, ok := grid.Product(d.shape...)
	if !ok {
		return nil, format.Invalidf("the shape %v is impossibly large", d.shape)
	}
	if err := in.Require(d.end, int64(count)*int64(r.layout.Width), "the array"); err != nil {
		return nil, err
	}
	if !d.fortran {
		return r, nil
	}
	r.header.Storage += ", Fortran order"
	slices.Reverse(d.shape)
	order := make([]int, len(d.shape))
	for i := range order {
		order[i] = len(order) - 1 - i
	}
	return format.Transposed{Reader: r, Order: order}, nil
}

func (r *reader) Header() format.Header { return r.header }
func (*reader) Close() error            { return nil }

func (r *reader) ReadRegion(dst grid.Block) error {
	if r.layout.Width == r.header.Type.Size() {
		return r.layout.Read(r.in, dst)
	}
	halves := dst
	halves.Data = make([]byte, len(dst.Data)/2)
	err := r.layout.Read(r.in, halves)
	sample.WidenHalves(dst.Data, halves.Data)
	return err
}

func create(path string, h format.Header, o format.Options) (format.Writer, error) {
	lengths := strings.ReplaceAll(strings.Trim(fmt.Sprint(h.Shape), "[]"), " ", ", ")
	if len(h.Shape) == 1 {
		lengths += ","
	}
	order := '<'
	if h.Type.Size() == 1 {
		order = '|'
	}
	text := fmt.Sprintf("{'descr': '%c%c%d', 'fortran_order': False, 'shape': (%s), }",
		order, h.Type.Kind(), h.Type.Size(), lengths)
	// The samples start at a multiple of 64 bytes, after a newline.
	const preamble = len(magic) + 4
	text += strings.Repeat(" ", -(preamble+len(text)+1)&63) + "\n"
	head := append(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text))), text...)
	return flat.Create(path, o.Partial, flat.Plan{
		Head:   head,
		Layout: flat.Layout{Offset: int64(len(head)), Shape: h.Shape, Width: h.Type.Size()},
	})
}
