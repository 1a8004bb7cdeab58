package tile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// scratch is a file that holds the state of the lockstep, in little-endian float64. The channels of a
// pixel lie together, so that a row of a window is one read.
type scratch struct {
	*os.File
	shape volume.Shape
}

// scratchPair holds the state before a pass and after it, in a folder of their own.
type scratchPair [2]*scratch

// openScratch opens the files for an image, with whatever an earlier run left in them.
func (j *Journal) openScratch(image volume.Shape) (pair scratchPair, err error) {
	dir := filepath.Join(j.dir, scratchDir)
	if j.dir == "" {
		dir, err = os.MkdirTemp("", "gpufista-")
	} else {
		err = os.MkdirAll(dir, 0o777)
	}
	image.Components = engine.StateComponents(image)
	for i := range pair {
		if pair[i] = (&scratch{shape: image}); err == nil {
			pair[i].File, err = os.OpenFile(filepath.Join(dir, strconv.Itoa(i)), os.O_RDWR|os.O_CREATE, 0o666)
		}
	}
	if err != nil {
		_ = pair[0].Close() // It may not be open.
		return pair, scratchError(err)
	}
	return pair, nil
}

func scratchError(err error) error { return fmt.Errorf("cannot keep the state of the tiles: %w", err) }

func (p scratchPair) size() int64 { return 2 * 8 * int64(p[0].shape.Len()) }

func (p scratchPair) close(keep bool) error {
	err := errors.Join(p[0].Close(), p[1].Close())
	if keep {
		return err
	}
	return errors.Join(err, os.RemoveAll(filepath.Dir(p[0].Name())))
}

func (s *scratch) offset(p [3]int) int64 {
	return 8 * int64(s.shape.Components) * ((int64(p[0])*int64(s.shape.Height)+int64(p[1]))*int64(s.shape.Width) + int64(p[2]))
}

func (s *scratch) read(b volume.Image) error {
	bytes, stride := make([]byte, 8*s.shape.Components*b.Shape.Width), 8*s.shape.Components
	for p := range b.Box().Rows() {
		if _, err := s.ReadAt(bytes, s.offset(p)); err != nil {
			return fmt.Errorf("cannot read the state of the tiles in %s: %w", s.Name(), err)
		}
		for c := range s.shape.Components {
			row := b.Row(c, p, b.Shape.Width)
			for i := range row {
				row[i] = math.Float64frombits(binary.LittleEndian.Uint64(bytes[i*stride+8*c:]))
			}
		}
	}
	return nil
}

func (s *scratch) write(b volume.Image) error {
	bytes, stride := make([]byte, 8*s.shape.Components*b.Shape.Width), 8*s.shape.Components
	for p := range b.Box().Rows() {
		for c := range s.shape.Components {
			for i, v := range b.Row(c, p, b.Shape.Width) {
				binary.LittleEndian.PutUint64(bytes[i*stride+8*c:], math.Float64bits(v))
			}
		}
		if _, err := s.WriteAt(bytes, s.offset(p)); err != nil {
			return err
		}
	}
	return nil
}
