// Package flat reads and writes regions of an array that lies in a file
// uncompressed and in row-major order, as in .npy, FITS and the TIFF we write.
package flat

import (
	"io"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// pieceBytes is the most that one call moves, so that swapping stays in cache.
const pieceBytes = 1 << 20

// Layout places an array in a file.
type Layout struct {
	Offset    int64
	Shape     []int
	Width     int // bytes a sample
	BigEndian bool
}

// End returns the offset after the last sample.
func (l Layout) End() int64 { return l.Offset + int64(grid.Count(l.Shape))*int64(l.Width) }

// Read fills dst with samples in the machine's byte order, on all cores.
func (l Layout) Read(r io.ReaderAt, dst grid.Block) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	err := l.pieces(dst, func(piece []byte, offset int64) error {
		read := func() error {
			err := format.ReadFull(r, piece, offset)
			sample.Reorder(piece, l.Width, l.BigEndian)
			return err
		}
		if len(piece) < pieceBytes/4 {
			return read()
		}
		group.Go(read)
		return nil
	})
	if waitErr := group.Wait(); err == nil {
		err = waitErr
	}
	return err
}

// pieces visits the parts of a block that are contiguous in the file.
func (l Layout) pieces(b grid.Block, visit func(piece []byte, offset int64) error) error {
	length, offsets := grid.Runs(l.Shape, b.Origin, b.Size)
	length *= l.Width
	data := b.Data
	for offset := range offsets {
		start := l.Offset + int64(offset)*int64(l.Width)
		for done := 0; done < length; done += pieceBytes {
			if err := visit(data[done:min(done+pieceBytes, length)], start+int64(done)); err != nil {
				return err
			}
		}
		data = data[length:]
	}
	return nil
}
