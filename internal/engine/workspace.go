package engine

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Workspace is a backend and all that a model holds on it.
type Workspace struct {
	compute.Backend
	arena compute.Arena
}

// Buffer returns zeros, which the model will release.
func (w *Workspace) Buffer(s compute.Shape) compute.Buffer { return w.arena.Buffer(w.Backend, s) }

// Forward returns an operator, which the model will release.
func (w *Workspace) Forward(c compute.ForwardModel) compute.Operator {
	return w.NewForwardModel(&w.arena, c)
}

func (w *Workspace) release() { w.arena.Release() }

func (w *Workspace) copy(dst, src compute.Buffer) {
	w.Combine(dst, 1, src, 0, nil, compute.Unbounded())
}

// fill sets a buffer of finite numbers to one value.
func (w *Workspace) fill(dst compute.Buffer, value float64) {
	w.Combine(dst, 0, dst, 0, nil, compute.Bounds{Lower: value, Upper: value})
}

// zero zeroes buffers that may hold NaN, which no arithmetic removes.
func (w *Workspace) zero(buffers ...compute.Buffer) {
	for _, buf := range buffers {
		w.UploadRows(buf, func(_ int, row []float64) { clear(row) })
	}
}

func (w *Workspace) read(src compute.Buffer) (Image, error) {
	im := volume.New(src.Shape())
	return im, w.Download(im.Data, src)
}

// rounding is how far a gap must be raised to cover the rounding of its own sums, for an objective
// of this size.
func (w *Workspace) rounding(objective float64) float64 { return 8 * w.Info().Epsilon * objective }
