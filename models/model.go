package models

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/solver"
)

// engine is a problem for the solvers whose answer can be fetched.
type engine interface {
	step.Problem
	scaling() units
	image() compute.Buffer
	prediction() compute.Buffer
	setLambda(lambda float64)
}

// Model is a problem whose data is on a backend. It must be released.
type Model struct {
	space  *workspace
	plan   plan
	engine engine
	// primal is the engine, unless that works on the dual.
	primal *composite
}

// New moves a problem to a backend. Samples of the data that are not finite are missing.
func New(backend compute.Backend, data Image, spec Spec, settings solver.Settings) (*Model, error) {
	if len(data.Data) != data.Shape.Len() {
		return nil, fmt.Errorf("the image has %d samples for a shape of %v", len(data.Data), data.Shape)
	}
	if err := cmp.Or(spec.Validate(data.Shape), settings.Validate()); err != nil {
		return nil, err
	}
	if err := spec.validateCounts(data.Data); err != nil {
		return nil, err
	}
	found := surveyOf(data.Data)
	m := &Model{space: &workspace{Backend: backend}, plan: newPlan(data.Shape, spec, settings, found.count < len(data.Data))}
	var err error
	if m.plan.dual {
		d := newDenoising(m.space, data.Shape, spec)
		d.load(data, found, spec)
		m.engine = d
	} else {
		p := newImaging(m.space, m.plan)
		m.engine, m.primal, err = p.composite, p.composite, p.load(data, found)
	}
	if err = cmp.Or(backend.Err(), err); err != nil {
		m.Release()
		return nil, err
	}
	return m, nil
}

// Footprint is the memory that New would take for data of this shape, found without allocating it.
func Footprint(backend compute.Backend, data compute.Shape, spec Spec, settings solver.Settings, missing bool) compute.Cost {
	w, p := &workspace{Backend: backend, dry: true}, newPlan(data, spec, settings, missing)
	if p.dual {
		newDenoising(w, data, spec)
	} else {
		newImaging(w, p)
	}
	return w.cost
}

// Release frees the backend's memory.
func (m *Model) Release() { m.space.release() }

// Solve runs the solver, from where the last call ended.
func (m *Model) Solve(ctx context.Context) (solver.Result, error) {
	if m.primal != nil {
		m.primal.ctx = ctx
	}
	return solver.Drive(ctx, step.Job{Problem: m.engine}, m.plan.settings)
}

// SetLambda changes the weight of the prior for the next Solve. The old and the new weight must both be above zero.
func (m *Model) SetLambda(lambda float64) error {
	if m.plan.spec.prior() == NoPrior || !finite(lambda) || lambda <= 0 {
		return fmt.Errorf("cannot change lambda from %v to %v without a new model", m.plan.spec.Lambda, lambda)
	}
	m.engine.setLambda(lambda)
	return m.space.Err()
}

// SetStart replaces the starting point by an image of the result's shape, or of the data's.
func (m *Model) SetStart(x Image) error {
	if m.primal == nil {
		return errors.New("a model that is solved through its dual has no starting image")
	}
	if x.Shape != m.plan.geometry.view && x.Shape != m.plan.shape || len(x.Data) != x.Shape.Len() {
		return fmt.Errorf("the starting point is %v and the result %v", x.Shape, m.plan.geometry.view)
	}
	m.space.Upload(m.primal.x.image, m.primal.units.normalised(m.plan.geometry.spread(x)))
	return m.primal.mustBegin()
}

// Result returns the field of view of the last Solve's answer.
func (m *Model) Result() (Image, error) {
	x, _, err := m.Domain()
	if err != nil {
		return Image{}, err
	}
	return m.plan.geometry.crop(x), nil
}

// Fitted returns Ax, without the background. It has a value for the missing samples too.
func (m *Model) Fitted() (Image, error) {
	v, err := m.space.read(m.engine.prediction())
	m.engine.scaling().restore(v.Data, false)
	return v, err
}

// Dual returns the field p of a TV model, in the layout of compute.Shape.Field, with norms of at most
// lambda. ok is false for the other priors and wherever the domain is not the field of view.
func (m *Model) Dual() (field Image, ok bool, err error) {
	var dual *tvDual
	if d, is := m.engine.(denoising); is {
		dual = d.tvDual
	} else if tv, is := m.primal.prior.(*tvPrior); is && m.plan.geometry.forward.Domain == m.plan.geometry.view {
		dual = tv.dual
	} else {
		return Image{}, false, nil
	}
	field, err = m.space.read(dual.state.Current)
	units{scale: 1 / m.engine.scaling().lambda(1)}.restore(field.Data, false)
	return field, true, err
}

// Observe returns Ax for the spec's blur and binning. Under Extend, x is taken to go on as at its
// edge. Rows and columns that do not fill a bin are dropped.
func Observe(backend compute.Backend, x Image, spec Spec) (Image, error) {
	factor := max(spec.Factor, 1)
	if x.Shape.Height < factor || x.Shape.Width < factor {
		return Image{}, fmt.Errorf("an image of %v is smaller than a bin of %dx%d", x.Shape, factor, factor)
	}
	spec.Prior, spec.Factor, spec.BackgroundImage = NoPrior, 1, nil
	if err := spec.Validate(x.Shape); err != nil {
		return Image{}, err
	}
	g, w := geometryOf(x.Shape, spec), &workspace{Backend: backend}
	defer w.release()
	g.forward.Bin = factor
	u := quadraticUnits(surveyOf(x.Data), false)
	scene, seen := w.buffer(g.forward.Domain), w.buffer(g.forward.Range())
	w.Upload(scene, u.normalised(g.spread(x)))
	w.forward(g.forward).Apply(seen, scene)
	v, err := w.read(seen)
	u.restore(v.Data, false)
	return v, err
}
