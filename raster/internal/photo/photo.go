// Package photo holds what the picture formats share: they are decoded and
// encoded whole, and their decoders return an image.Image.
package photo

import (
	"bytes"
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
		h.AddAxis('S', samples)
	}
	return h
}

// Picture is an image that is in memory whole.
type Picture struct {
	format.Header
	Data []byte
}

// New returns a picture of zeros.
func New(h format.Header) *Picture { return &Picture{h, make([]byte, h.Bytes())} }

// Reader reads regions of the picture.
func (p *Picture) Reader() *format.Reader {
	return &format.Reader{Header: p.Header, ReadRegion: func(dst grid.Block) error {
		grid.Copy(dst, grid.Whole(p.Data, p.Shape), p.Type.Size())
		return nil
	}}
}

// Opener returns the Open of a format that is decoded whole.
func Opener(decode func(file []byte) (*Picture, error)) func(format.Input) (*format.Reader, error) {
	return func(in format.Input) (*format.Reader, error) {
		file, err := in.Bytes(0, in.Size, "the file")
		if err != nil {
			return nil, err
		}
		p, err := decode(file)
		if err != nil {
			return nil, err
		}
		return p.Reader(), nil
	}
}

// Run runs a library's decoder and sorts its errors into ours.
func Run[T any](decode func(io.Reader) (T, error), file []byte) (result T, err error) {
	defer func() {
		if p := recover(); p != nil {
			err = format.Invalidf("the decoder failed: %v", p)
		}
	}()
	result, err = decode(bytes.NewReader(file))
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

// Decode decodes a file, unless it is too small for its pixels, each of which takes at least leastBits.
func Decode(
	file []byte, leastBits float64, config func(io.Reader) (image.Config, error), decode func(io.Reader) (image.Image, error),
) (image.Image, error) {
	c, err := Run(config, file)
	if err != nil {
		return nil, err
	}
	if float64(c.Width)*float64(c.Height)*leastBits/8 > float64(len(file)) {
		return nil, format.Invalidf("the header promises %d x %d pixels, more than %d bytes can hold", c.Height, c.Width, len(file))
	}
	return Run(decode, file)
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

// writer gathers regions in memory and encodes them on Commit.
type writer struct {
	*Picture
	options format.Options
	encode  func(io.Writer, *Picture, format.Options) error
	done    bool
}

// Creator returns the Create of a format that is encoded whole.
func Creator(encode func(io.Writer, *Picture, format.Options) error) func(format.Header, format.Options) (format.Writer, error) {
	return func(h format.Header, o format.Options) (format.Writer, error) {
		if err := atomicfile.Check(o.Path); err != nil {
			return nil, err
		}
		return &writer{Picture: New(h), options: o, encode: encode}, nil
	}
}

func (w *writer) WriteRegion(src grid.Block) error {
	grid.Copy(grid.Whole(w.Data, w.Shape), src, w.Type.Size())
	return nil
}

func (w *writer) Commit() error {
	if w.done {
		return fmt.Errorf("cannot write %s: %w", w.options.Path, fs.ErrClosed)
	}
	w.done = true
	return atomicfile.Write(w.options.Path, func(out io.Writer) error { return w.encode(out, w.Picture, w.options) })
}

// Sync does nothing, since nothing is on the disk before Commit.
func (*writer) Sync() error { return nil }

func (w *writer) Abort() error {
	w.done = true
	return nil
}
