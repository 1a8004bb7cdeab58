package engine

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// Result returns the field of view of the last Solve's answer, with its corner at the point 0.
func (m *Model) Result() (Image, error) { return m.ResultIn(nil, nil) }

// ResultIn is Result, in the given memory if that has its size. The data's own will do. Unless it is nil,
// fitted is shown each row of Ax before that memory changes there.
func (m *Model) ResultIn(memory []float64, fitted volume.RowVisitor) (Image, error) {
	g := m.plan.geometry
	if fitted != nil && !m.plan.spec.Direct() {
		if err := m.visitFitted(fitted); err != nil {
			return Image{}, err
		}
		fitted = nil
	}
	x := Image{Shape: g.view, Data: memory}
	if len(memory) != g.view.Len() {
		x = volume.New(g.view)
	}
	visit, finish := volume.Behind(func(c int, p [3]int, row []float64) {
		if fitted != nil {
			fitted(c, p, row)
		}
		m.sky.AddTo(c, p, row)
		copy(x.Row(c, p, len(row)), row)
	})
	defer finish()
	return x, m.space.fetch(g.viewBox(), m.problem.image(), m.units, m.plan.spec.Lower(), visit)
}

func (m *Model) visitFitted(visit volume.RowVisitor) error {
	prediction := m.problem.prediction()
	return m.space.fetch(prediction.Shape().Box(), prediction, m.units, unbounded, func(c int, p [3]int, row []float64) {
		m.known.AddTo(c, p, row)
		visit(c, p, row)
	})
}

// The images below are placed as the observation was.

// Fitted returns Ax, without the background. It has a value for the missing samples too.
func (m *Model) Fitted() (Image, error) {
	v, err := m.space.receive(m.problem.prediction(), m.units, unbounded)
	v.Visit(v.Box(), m.known.AddTo)
	return v.Placed(m.origin), err
}

// Domain is Result with all that lies around the field of view.
func (m *Model) Domain() (Image, error) {
	box := m.plan.geometry.domainBox()
	x, err := m.space.receive(m.problem.image(), m.units, m.plan.spec.Lower())
	x.Placed(box.Min).Visit(box, m.sky.AddTo)
	corner := volume.Box{Min: m.origin}.Scaled(m.plan.spec.Factor).Min
	return x.Placed(box.Shifted(corner).Min), err
}

// Dual returns the field p of a model that has a Flux, in the layout of compute.Shape.Field, with norms of at most lambda.
func (m *Model) Dual() (Image, error) {
	field, err := m.space.receive(m.problem.field(), m.units.ofField(), unbounded)
	return field.Placed(m.origin), err
}

// Regularisation is Spec.Regularisation for the model's Domain. It takes the prior as it was solved with: of what
// stands above the sky, and with the weights that it found in the data.
func (m *Model) Regularisation(domain Image, over volume.Box) (_ float64, err error) {
	spec := m.plan.spec
	if spec.Prior, err = m.solvedPrior(domain.Origin); err != nil {
		return 0, err
	}
	if m.sky != nil {
		above := m.sky.Image().Placed(domain.Origin)
		floats.SubTo(above.Data, domain.Data, above.Data)
		domain = above
	}
	return spec.Regularisation(domain, over), nil
}

// dataWeighted is a regulariser whose weights follow the data.
type dataWeighted interface {
	// frozen returns its prior with those weights, for a domain that begins at origin.
	frozen(origin [3]int) (Prior, error)
}

func (m *Model) solvedPrior(origin [3]int) (Prior, error) {
	if m.primal != nil {
		if prior, is := m.primal.prior.(dataWeighted); is {
			return prior.frozen(origin)
		}
	}
	return m.plan.spec.Stated(), nil
}
