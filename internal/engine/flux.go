package engine

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/volume"
)

// Flux is the dual side of a model whose prior has a dual field p, and which observes each sample
// directly. It is a flux between neighbours: under squares the optimum is the data less D'p.
//
// For any p with norms of at most lambda, and a quadratic data term, the optimum is at least
//
//	the sum over samples of the least of [data term + ridge + x D'p] over x, less the prior's conjugate at p.
type Flux struct {
	tv    compute.TV
	term  DataTerm
	ridge float64
	// lower is Spec.Lower.
	lower float64
}

// Flux returns the model's dual side, or nil if it has none.
func (s Spec) Flux() *Flux {
	tv, ok := s.Penalty().(TV)
	if !ok || !s.Direct() {
		return nil
	}
	return &Flux{tv.term(s.Lambda, 1), s.Term(), s.Ridge, s.Lower()}
}

// Across returns the flux that leaves a plane along an axis, given the field of an image of this shape.
func (f *Flux) Across(shape compute.Shape, field Image, axis int, plane volume.Box) Image {
	out := field.Layers(shape.FieldComponent(axis), shape.Components).Crop(plane)
	floats.Scale(f.tv.Weights[axis], out.Data)
	return out
}

// Balance returns D'p over the box of a field, as if no flux entered the box.
func (f *Flux) Balance(shape compute.Shape, field Image) Image {
	balance, h := volume.NewAt(field.Box(), shape.Components), host.New()
	// One plane of a volume has no differences along depth, but flux still leaves it that way.
	deep := field.Shape.Components - balance.Shape.Field().Components
	d := h.View(balance)
	h.TVAdjoint(d, f.tv, h.View(field.Layers(deep, field.Shape.Components-deep)))
	if deep > 0 {
		floats.AddScaled(balance.Data, -f.tv.Weights[0], field.Layers(0, deep).Data)
	}
	return balance
}

// HasLowerBound reports that Least is known in closed form, for samples that are neither missing nor censored.
func (f *Flux) HasLowerBound() bool { return f != nil && f.term.quadratic != nil }

// Least is one sample's term of the lower bound, where D'p is d.
func (f *Flux) Least(s Sample, d float64) float64 {
	signal, variance := f.term.square(s)
	u := signal - variance*d
	free := d * (signal + u) / 2
	switch {
	case u < f.lower:
		return free + (u-f.lower)*(u-f.lower)/(2*variance)
	case f.ridge > 0:
		return free + u*u*f.ridge/(2+2*f.ridge*variance)
	}
	return free
}

// Conjugate is the prior's conjugate at a feasible field.
func (f *Flux) Conjugate(field Image) float64 {
	if f.tv.Huber == 0 {
		return 0
	}
	return f.tv.Huber * floats.Dot(field.Data, field.Data) / (2 * f.tv.Lambda)
}
