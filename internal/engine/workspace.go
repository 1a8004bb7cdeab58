package engine

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Workspace is a backend and all that a model holds on it. A dry workspace only adds up the cost, so
// the code that allocates is also the code that plans.
type Workspace struct {
	compute.Backend
	dry   bool
	cost  compute.Cost
	owned []interface{ Release() }
}

// outline stands in for a buffer or an operator in a dry workspace.
type outline struct {
	compute.Operator
	shape compute.Shape
}

func (o outline) Shape() compute.Shape { return o.shape }

// Buffer returns zeros, which the model will release.
func (w *Workspace) Buffer(s compute.Shape) compute.Buffer {
	if w.dry {
		w.cost = w.cost.Plus(compute.Cost{Total: w.Bytes(s), LargestBuffer: w.Bytes(s)})
		return outline{shape: s}
	}
	return own(w, w.NewBuffer(s))
}

// Forward returns an operator, which the model will release.
func (w *Workspace) Forward(c compute.ForwardModel) compute.Operator {
	if w.dry {
		w.cost = w.cost.Plus(w.ForwardModelCost(c))
		return outline{}
	}
	return own(w, w.NewForwardModel(c))
}

func (w *Workspace) wavelet(t compute.Wavelet) compute.Operator {
	if w.dry {
		w.cost = w.cost.Plus(w.WaveletCost(t))
		return outline{}
	}
	return own(w, w.NewWavelet(t))
}

func own[T interface{ Release() }](w *Workspace, thing T) T {
	w.owned = append(w.owned, thing)
	return thing
}

func (w *Workspace) release() {
	for _, thing := range w.owned {
		thing.Release()
	}
	w.owned = nil
}

func (w *Workspace) copy(dst, src compute.Buffer) {
	w.Combine(dst, 1, src, 0, nil, compute.Unbounded())
}

// fill sets a buffer of finite numbers to one value.
func (w *Workspace) fill(dst compute.Buffer, value float64) {
	w.Combine(dst, 0, dst, 0, nil, compute.Bounds{Lower: value, Upper: value})
}

// scrub zeroes buffers that may hold NaN, which no arithmetic removes.
func (w *Workspace) scrub(buffers ...compute.Buffer) {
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
