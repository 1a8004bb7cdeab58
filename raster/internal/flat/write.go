package flat

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Plan is a file made of a head, the samples and a tail.
type Plan struct {
	Layout
	Head, Tail []byte // Head ends at or before Layout.Offset
	// Encode, if not nil, changes samples in place before their bytes are ordered.
	Encode func(samples []byte)
}

// Writer is a format.Writer that follows a Plan.
type Writer struct {
	*atomicfile.File
	plan Plan
}

// Create starts the file. If partial is not empty, the work goes there and the
// samples that an earlier Writer left in it are kept.
func Create(path, partial string, plan Plan) (*Writer, error) {
	open := atomicfile.Create
	if partial != "" {
		open = func(path string) (*atomicfile.File, error) { return atomicfile.Resume(path, partial) }
	}
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{File: file, plan: plan}
	if err := w.frame(partial); err != nil {
		return nil, errors.Join(err, file.Abort())
	}
	return w, nil
}

// frame writes everything but the samples.
func (w *Writer) frame(partial string) error {
	size, err := w.Size()
	if err != nil {
		return err
	}
	total := w.plan.End() + int64(len(w.plan.Tail))
	if size != 0 && size != total && !w.hasHead() {
		return fmt.Errorf("%s was begun for another output: it has %d bytes, not %d", partial, size, total)
	}
	if err := w.Truncate(total); err != nil {
		return err
	}
	if _, err := w.WriteAt(w.plan.Head, 0); err != nil {
		return err
	}
	_, err = w.WriteAt(w.plan.Tail, w.plan.End())
	return err
}

// hasHead reports whether the file's samples already lie where the plan puts them.
func (w *Writer) hasHead() bool {
	head := make([]byte, len(w.plan.Head))
	_, err := w.ReadAt(head, 0)
	return err == nil && len(head) > 0 && bytes.Equal(head, w.plan.Head)
}

// WriteRegion stores a block.
func (w *Writer) WriteRegion(src grid.Block) error {
	p := w.plan
	var scratch []byte
	return p.pieces(src, func(piece []byte, offset int64) error {
		if p.Encode != nil || p.BigEndian != sample.HostIsBigEndian {
			scratch = append(scratch[:0], piece...)
			piece = scratch
			if p.Encode != nil {
				p.Encode(piece)
			}
			sample.Reorder(piece, p.Width, p.BigEndian)
		}
		_, err := w.WriteAt(piece, offset)
		return err
	})
}
