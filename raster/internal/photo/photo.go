// Package photo holds what the picture formats share: they are decoded and
// encoded whole, and their decoders return an image.Image.
package photo

import (
	"errors"
	"fmt"
	"image"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Header describes a picture. With two or four samples the last is alpha.
func Header(height, width, samples int, t sample.Type) format.Header {
	h := format.Header{Shape: []int{height, width}, Axes: "YX", Type: t, Alpha: samples%2 == 0}
	if samples > 1 {
		h.Shape, h.Axes = append(h.Shape, samples), "YXS"
	}
	return h
}

func blank(r image.Rectangle, samples int, t sample.Type) *format.Memory {
	h := Header(r.Dy(), r.Dx(), samples, t)
	return &format.Memory{Head: h, Data: make([]byte, h.Bytes())}
}

// Decode runs a library's decoder and sorts its errors into ours.
func Decode[T any](decode func(io.Reader) (T, error), r io.Reader) (result T, err error) {
	defer func() {
		if p := recover(); p != nil {
			err = format.Invalidf("the decoder failed: %v", p)
		}
	}()
	result, err = decode(r)
	switch {
	case err == nil:
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF),
		// The PNG and JPEG decoders have words of their own for it.
		strings.HasSuffix(err.Error(), "not enough pixel data"), strings.HasSuffix(err.Error(), "short Huffman data"):
		err = format.Invalidf("cut off before the picture ends")
	case strings.Contains(err.Error(), "unsupported"):
		err = format.Unsupportedf("%v", err)
	default:
		err = format.Invalidf("%w", err)
	}
	return result, err
}

// CheckPromise refuses a picture that needs at least least bytes of a smaller file.
func CheckPromise(size int64, c image.Config, least float64) error {
	if least > float64(size) {
		return format.Invalidf("the header promises %d x %d pixels, more than %d bytes can hold", c.Height, c.Width, size)
	}
	return nil
}

// Size returns the extent of an image that is a single picture.
func Size(h format.Header) (height, width, samples int, ok bool) {
	shape, samples := h.Shape, h.Length('S')
	if strings.HasSuffix(h.Axes, "S") {
		shape = shape[:len(shape)-1]
	}
	for len(shape) > 2 && slices.Contains(shape, 1) {
		i := slices.Index(shape, 1)
		shape = slices.Delete(slices.Clone(shape), i, i+1)
	}
	if len(shape) == 1 {
		shape = []int{1, shape[0]}
	}
	if len(shape) != 2 || samples > 4 || grid.Count(shape)*samples != grid.Count(h.Shape) {
		return 0, 0, 0, false
	}
	return shape[0], shape[1], samples, true
}

// Check reports why a picture format cannot hold an image.
func Check(name string, h format.Header, o format.Options, longest int, types ...sample.Type) error {
	const instead = "write .tif, .fits or .npy"
	height, width, _, ok := Size(h)
	switch {
	case !ok:
		return fmt.Errorf("%s holds one grey or colour picture, not axes %s of shape %v; %s", name, h.Axes, h.Shape, instead)
	case max(height, width) > longest:
		return fmt.Errorf("%s holds at most %d pixels a side; %s", name, longest, instead)
	case !slices.Contains(types, h.Type):
		return fmt.Errorf("%s holds samples of type %v, not %v; choose another type, or %s", name, types, h.Type, instead)
	case o.Partial != "":
		return fmt.Errorf("%s is written whole and cannot be resumed; %s", name, instead)
	}
	return o.RefuseCompression(name)
}

// Writer gathers regions in memory and encodes them on Commit.
type Writer struct {
	path   string
	done   bool
	image  format.Memory
	encode func(w io.Writer, data []byte) error
}

// Create starts a picture.
func Create(path string, h format.Header, encode func(w io.Writer, data []byte) error) (format.Writer, error) {
	if err := atomicfile.Check(path); err != nil {
		return nil, err
	}
	return &Writer{path: path, image: format.Memory{Head: h, Data: make([]byte, h.Bytes())}, encode: encode}, nil
}

// WriteRegion copies a block.
func (w *Writer) WriteRegion(src grid.Block) error {
	grid.Copy(grid.Whole(w.image.Data, w.image.Head.Shape), src, w.image.Head.Type.Size())
	return nil
}

// Commit writes the file.
func (w *Writer) Commit() error {
	if w.done {
		return fmt.Errorf("cannot write %s: %w", w.path, fs.ErrClosed)
	}
	w.done = true
	return atomicfile.Write(w.path, func(out io.Writer) error { return w.encode(out, w.image.Data) })
}

// Sync does nothing, since nothing is on the disk before Commit.
func (*Writer) Sync() error { return nil }

// Abort rules out a later Commit.
func (w *Writer) Abort() error {
	w.done = true
	return nil
}
