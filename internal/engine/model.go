package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// problem is a step.Problem whose answer can be fetched.
type problem interface {
	step.Problem
	image() compute.Buffer
	prediction() compute.Buffer
	// field is the dual field of TV. Only a model that has a Flux may be asked for it.
	field() compute.Buffer
	setLambda(lambda float64)
}

// Model is a problem whose data is on a backend. It must be released.
type Model struct {
	space   *Workspace
	plan    plan
	problem problem
	// primal is the problem, unless that works on the dual.
	primal *composite
	units  units
	// origin is that of the observation.
	origin [3]int
	// known is a smooth part of Ax that the backend does not see: the haze or the sky. The sky is a part of x as well.
	// Both are counted from the corner of the view, and may be nil.
	known, sky *volume.Resampled
}

// New moves a problem to a backend. It leaves the observation as it is, and keeps none of it.
func New(backend compute.Backend, o Observation, spec Spec, settings solver.Settings) (*Model, error) {
	o, err := checked(o, spec, settings)
	if err != nil {
		return nil, err
	}
	return newModel(backend, o, spec, settings, Image{})
}

// checked returns the folded observation, if the problem is sound.
func checked(o Observation, spec Spec, settings solver.Settings) (Observation, error) {
	if err := cmp.Or(o.Validate(), spec.Validate(), spec.Fits(o.Data.Shape), settings.Validate()); err != nil {
		return o, err
	}
	o = spec.Fold(o)
	return o, spec.validateCounts(o)
}

// newModel starts from an image of the domain, or from the data if that is empty.
func newModel(backend compute.Backend, o Observation, spec Spec, settings solver.Settings, start Image) (*Model, error) {
	m := &Model{space: &Workspace{Backend: backend}, origin: o.Data.Origin}
	if spec.LocalFloor {
		m.sky = spec.skyOf(o)
		m.known, o, spec.Surround = m.sky, spec.without(m.sky, o), 0
	}
	m.plan = newPlan(o.Layout(), spec, settings)
	var err error
	if m.plan.dual {
		d := newDenoising(m.space, m.plan)
		d.load(o, spec)
		m.problem, m.units = d, d.units
	} else {
		p := newImaging(m.space, m.plan)
		err = p.load(o, start)
		m.problem, m.primal, m.units = viewed{p.composite, p.geometry.viewBox()}, p.composite, p.units
	}
	if err = cmp.Or(backend.Err(), err); err != nil {
		m.Release()
		return nil, err
	}
	return m, nil
}

// without takes a known part of Ax out of a folded observation. Counts must stay as they are, so it joins their background.
func (s Spec) without(known *volume.Resampled, o Observation) Observation {
	light := known.Crop(o.Data.Shape.Box()).Placed(o.Data.Origin)
	if !s.Term().Counts {
		floats.SubTo(light.Data, o.Data.Data, light.Data)
		o.Data = light
		return o
	}
	for i := range light.Data {
		light.Data[i] += s.Sample(&o, i).Background
	}
	o.Background = light
	return o
}

// Footprint is the memory that NewStarted would take for an observation of this layout, found without allocating it.
func Footprint(backend compute.Backend, l Layout, spec Spec, settings solver.Settings) compute.Cost {
	var first compute.Cost
	if spec.hazy() {
		first = surveyCost(backend, l, spec)
	}
	l.Background = l.Background || spec.Term().Counts && (spec.hazy() || spec.LocalFloor)
	w, p := &Workspace{Backend: backend, arena: compute.Arena{Dry: true}}, newPlan(l, spec, settings)
	if p.dual {
		newDenoising(w, p)
	} else {
		newImaging(w, p)
	}
	return w.arena.Cost.Or(first)
}

// Release frees the backend's memory.
func (m *Model) Release() { m.space.release() }

// Solve runs the solver, from where the last call ended.
func (m *Model) Solve(ctx context.Context) (solver.Result, error) {
	if m.primal != nil {
		if err := m.primal.prepare(ctx); err != nil {
			return solver.Result{}, err
		}
	}
	result, err := Drive(ctx, step.Job{Problem: m.problem}, m.plan.settings)
	if m.primal != nil && m.primal.certificate.reportable && volume.Finite(result.LooseGap) {
		result.Gap, result.LooseGap = result.LooseGap, math.NaN()
	}
	return result, err
}

// Answer is Solve followed by Result.
func (m *Model) Answer(ctx context.Context) (Image, solver.Result, error) {
	solved, err := m.Solve(ctx)
	if err != nil {
		return Image{}, solver.Result{}, err
	}
	x, err := m.Result()
	return x, solved, err
}

// SetLambda changes the weight of the prior for the next Solve. The old and the new weight must both be above zero.
func (m *Model) SetLambda(lambda float64) error {
	if !m.plan.spec.Penalised() || !volume.Finite(lambda) || lambda <= 0 {
		return fmt.Errorf("cannot change lambda from %v to %v without a new model", m.plan.spec.Lambda, lambda)
	}
	m.plan.spec.Lambda = lambda
	m.problem.setLambda(lambda)
	return m.space.Err()
}

// SetStart replaces the starting point by an image of the result's shape, or of the data's.
func (m *Model) SetStart(x Image) error {
	if m.primal == nil {
		return errors.New("a model that is solved through its dual has no starting image")
	}
	if x.Shape != m.plan.geometry.view && x.Shape != m.plan.Shape || len(x.Data) != x.Shape.Len() {
		return fmt.Errorf("the starting point is %v and the result %v", x.Shape, m.plan.geometry.view)
	}
	m.space.sendRows(m.primal.x.image, m.plan.geometry.spread(x.Shape, m.units.rows(x.Data)))
	return m.primal.mustBegin()
}

// Observe returns Ax for the spec's blur and binning. Under Extend, x is taken to go on as at its
// edge. Rows and columns that do not fill a bin are dropped.
func Observe(backend compute.Backend, x Image, spec Spec) (Image, error) {
	factor := max(spec.Factor, 1)
	if x.Shape.Height < factor || x.Shape.Width < factor {
		return Image{}, fmt.Errorf("an image of %v is smaller than a bin of %dx%d", x.Shape, factor, factor)
	}
	spec.Prior, spec.Factor, spec.Margin = NoPrior{}, 1, nil
	if err := cmp.Or(Observation{Data: x}.Validate(), spec.Validate()); err != nil {
		return Image{}, err
	}
	g, w := geometryOf(x.Shape, spec), &Workspace{Backend: backend}
	defer w.release()
	g.forward.Bin = factor
	u := quadraticUnits(statisticsOf(x.Data), false)
	scene, seen := w.Buffer(g.forward.Domain), w.Buffer(g.forward.Range())
	w.sendRows(scene, g.spread(x.Shape, u.rows(x.Data)))
	w.Forward(g.forward).Apply(seen, scene)
	return w.receive(seen, u, unbounded)
}

// Drive runs a solver on a problem that keeps its own vectors. It is the module's one call of solver.Drive.
func Drive(ctx context.Context, job step.Job, settings solver.Settings) (solver.Result, error) {
	return solver.Drive(ctx, job, settings) //nolint:staticcheck // It is deprecated for other modules only.
}
