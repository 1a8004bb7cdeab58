// Package flat reads and writes regions of an array that lies in a file
// uncompressed and in row-major order, as in .npy, FITS and the TIFF we write.
package flat

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// pieceBytes is the most that one call moves, so that swapping stays in cache.
const pieceBytes = 1 << 20

// Array is the samples of an image within a file.
type Array struct {
	File   io.ReaderAt
	Offset int64
	Shape  []int
	sample.Encoding
}

// Bytes returns the size of the samples in the file.
func (a Array) Bytes() int64 { return int64(grid.Count(a.Shape)) * int64(a.Width()) }

// ReadRegion fills dst with samples in the machine's byte order, on all cores.
func (a Array) ReadRegion(dst grid.Block) error {
	if a.Half {
		halves := dst.Zeroed(a.Width())
		a.Type, a.Half = sample.Uint16, false
		err := a.ReadRegion(halves)
		sample.WidenHalves(dst.Data, halves.Data)
		return err
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for offset, piece := range a.pieces(dst) {
		if len(piece) >= pieceBytes/4 {
			group.Go(func() error { return a.read(piece, offset) })
		} else if err := a.read(piece, offset); err != nil {
			return cmp.Or(err, group.Wait())
		}
	}
	return group.Wait()
}

func (a Array) read(piece []byte, offset int64) error {
	err := format.ReadFull(a.File, piece, offset)
	sample.Reorder(piece, a.Width(), a.BigEndian)
	return err
}

// pieces yields the parts of a block that are contiguous in the file, with their offsets.
func (a Array) pieces(b grid.Block) iter.Seq2[int64, []byte] {
	outer := len(a.Shape) - 1
	for outer > 0 && b.Size[outer] == a.Shape[outer] {
		outer--
	}
	strides, width := grid.Strides(a.Shape), a.Width()
	run := b.Size[outer] * strides[outer] * width
	return func(yield func(int64, []byte) bool) {
		data := b.Data
		for index := range grid.Indices(b.Origin[:outer], b.Size[:outer]) {
			start := a.Offset + int64(grid.Offset(index, strides)+b.Origin[outer]*strides[outer])*int64(width)
			for done := 0; done < run; done += pieceBytes {
				if !yield(start+int64(done), data[done:min(done+pieceBytes, run)]) {
					return
				}
			}
			data = data[run:]
		}
	}
}

// Layout is what a file holds besides its samples, and how it encodes those.
type Layout struct {
	Head, Tail []byte
	BigEndian  bool
	// Encode, if not nil, changes samples in place before their bytes are ordered.
	Encode func(samples []byte)
}

// Writer is a format.Writer of a flat file.
type Writer struct {
	*atomicfile.File
	layout Layout
	array  Array
}

// Create starts the file. The samples that an earlier Writer left in o.Partial are kept.
func Create(h format.Header, o format.Options, layout Layout) (*Writer, error) {
	file, err := atomicfile.Resume(o.Path, o.Partial)
	if err != nil {
		return nil, err
	}
	w := &Writer{file, layout, Array{file, int64(len(layout.Head)), h.Shape, sample.Encoding{Type: h.Type, BigEndian: layout.BigEndian}}}
	if err := w.writeHeadAndTail(o.Partial); err != nil {
		return nil, errors.Join(err, file.Abort())
	}
	return w, nil
}

func (w *Writer) writeHeadAndTail(partial string) error {
	size, err := w.Size()
	if err != nil {
		return err
	}
	end := w.array.Offset + w.array.Bytes()
	total := end + int64(len(w.layout.Tail))
	if size != 0 && size != total && !w.hasHead() {
		return fmt.Errorf("%s was begun for another output: it has %d bytes, not %d", partial, size, total)
	}
	if err := w.Truncate(total); err != nil {
		return err
	}
	if _, err := w.WriteAt(w.layout.Head, 0); err != nil {
		return err
	}
	_, err = w.WriteAt(w.layout.Tail, end)
	return err
}

// hasHead reports whether the file's samples already lie where the layout puts them.
func (w *Writer) hasHead() bool {
	head := make([]byte, len(w.layout.Head))
	_, err := w.ReadAt(head, 0)
	return err == nil && len(head) > 0 && bytes.Equal(head, w.layout.Head)
}

// WriteRegion stores a block.
func (w *Writer) WriteRegion(src grid.Block) error {
	var scratch []byte
	for offset, piece := range w.array.pieces(src) {
		if encode := w.layout.Encode; encode != nil || w.array.BigEndian != sample.HostIsBigEndian {
			scratch = append(scratch[:0], piece...)
			piece = scratch
			if encode != nil {
				encode(piece)
			}
			sample.Reorder(piece, w.array.Width(), w.array.BigEndian)
		}
		if _, err := w.WriteAt(piece, offset); err != nil {
			return err
		}
	}
	return nil
}
