package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// problem is one for the solvers whose answer can be fetched.
type problem interface {
	step.Problem
	scaling() units
	image() compute.Buffer
	prediction() compute.Buffer
	setLambda(lambda float64)
}

// Model is a problem whose data is on a backend. It must be released.
type Model struct {
	space   *Workspace
	plan    plan
	problem problem
	// primal is the problem, unless that works on the dual.
	primal *composite
	// haze is the part of Ax that comes from beyond the domain, on the survey's grid. It may be empty.
	haze Image
	// sky is the local floor over the domain, counted from the corner of the view, or is empty.
	// The backend holds what stands above it.
	sky Image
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
	m := &Model{space: &Workspace{Backend: backend}}
	if spec.LocalFloor {
		m.sky = spec.skyOf(o)
		o, spec.Surround = spec.less(m.sky.Crop(o.Data.Shape.Box()), o), 0
	}
	m.plan = newPlan(o.Layout(), spec, settings)
	var err error
	if m.plan.dual {
		d := newDenoising(m.space, m.plan)
		d.load(o, spec)
		m.problem = d
	} else {
		p := newImaging(m.space, m.plan)
		view := volume.BoxAt(p.geometry.origin, p.geometry.view.Extent())
		m.problem, m.primal, err = viewed{p.composite, view}, p.composite, p.load(o, start)
	}
	if err = cmp.Or(backend.Err(), err); err != nil {
		m.Release()
		return nil, err
	}
	return m, nil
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
		m.primal.ctx = ctx
		if err := m.primal.smooth.prepare(ctx, m.primal); err != nil {
			return solver.Result{}, err
		}
	}
	result, err := Drive(ctx, step.Job{Problem: m.problem}, m.plan.settings)
	// TV inpainting steps too roughly for its gap to reach the tolerance before the estimate does, but it is a bound all the same.
	if _, isTV := m.plan.spec.Penalty().(TV); isTV && m.plan.Missing && finite(result.LooseGap) {
		result.Gap, result.LooseGap = result.LooseGap, math.NaN()
	}
	return result, err
}

// SetLambda changes the weight of the prior for the next Solve. The old and the new weight must both be above zero.
func (m *Model) SetLambda(lambda float64) error {
	if !m.plan.spec.Penalised() || !finite(lambda) || lambda <= 0 {
		return fmt.Errorf("cannot change lambda from %v to %v without a new model", m.plan.spec.Lambda, lambda)
	}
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
	m.space.sendRows(m.primal.x.image, m.plan.geometry.spread(x.Shape, m.primal.units.rows(x.Data)))
	return m.primal.mustBegin()
}

// Result returns the field of view of the last Solve's answer.
func (m *Model) Result() (Image, error) { return m.ResultIn(nil, nil) }

// ResultIn is Result, in the given memory if that has its size. The data's own will do. Unless it is nil,
// fitted is shown each row of Ax before that memory changes there.
func (m *Model) ResultIn(memory []float64, fitted volume.RowVisitor) (Image, error) {
	g, u := m.plan.geometry, m.problem.scaling()
	if fitted != nil && !m.plan.spec.Direct() {
		prediction := m.problem.prediction()
		if err := m.space.fetch(prediction.Shape().Box(), prediction, u, false, m.throughHaze(fitted)); err != nil {
			return Image{}, err
		}
		fitted = nil
	}
	x := Image{Shape: g.view, Data: memory}
	if len(memory) != g.view.Len() {
		x = volume.New(g.view)
	}
	return x, m.space.fetch(x.Placed(g.origin).Box(), m.problem.image(), u, m.plan.spec.Constrained(), func(c int, p [3]int, row []float64) {
		if fitted != nil {
			fitted(c, p, row)
		}
		m.addSky(c, p, row)
		copy(x.Row(c, p, len(row)), row)
	})
}

// Fitted returns Ax, without the background. It has a value for the missing samples too.
func (m *Model) Fitted() (Image, error) {
	v, err := m.space.read(m.problem.prediction())
	m.problem.scaling().restore(v.Data, false)
	v.Visit(v.Box(), m.throughHaze(func(int, [3]int, []float64) {}))
	return v, err
}

// Prior returns the prior as it was solved with: one that follows the data knows its weights only now. The
// domain begins at origin.
func (m *Model) Prior(origin [3]int) (prior Prior, err error) {
	prior = m.plan.spec.Stated()
	if m.primal != nil {
		if p, follows := m.primal.prior.(interface{ frozen([3]int) (Prior, error) }); follows {
			prior, err = p.frozen(origin)
		}
	}
	if !m.sky.Empty() {
		prior = aboveSky{prior, m.sky.Placed(origin)}
	}
	return prior, err
}

// Dual returns the field p of a TV model, in the layout of compute.Shape.Field, with norms of at most
// lambda. ok is false for the other priors and wherever the domain is not the field of view.
func (m *Model) Dual() (field Image, ok bool, err error) {
	var dual *tvDual
	if d, is := m.problem.(denoising); is {
		dual = d.tvDual
	} else if tv, is := m.primal.prior.(*tvPrior); is && m.plan.geometry.forward.Domain == m.plan.geometry.view {
		dual = tv.dual
	} else {
		return Image{}, false, nil
	}
	field, err = m.space.read(dual.state.Current)
	units{scale: 1 / m.problem.scaling().lambda(1)}.restore(field.Data, false)
	return field, true, err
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
	u := quadraticUnits(surveyOf(x.Data), false)
	scene, seen := w.Buffer(g.forward.Domain), w.Buffer(g.forward.Range())
	w.sendRows(scene, g.spread(x.Shape, u.rows(x.Data)))
	w.Forward(g.forward).Apply(seen, scene)
	v, err := w.read(seen)
	u.restore(v.Data, false)
	return v, err
}

// Drive runs a solver on a problem that keeps its own vectors. It is the module's one call of solver.Drive.
func Drive(ctx context.Context, job step.Job, settings solver.Settings) (solver.Result, error) {
	return solver.Drive(ctx, job, settings) //nolint:staticcheck // It is deprecated for other modules only.
}
