package engine

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
)

// refreshInterval is how many moves may be added to a stored Ax before it is computed afresh.
const refreshInterval = 64

// vector is an image, with the linear functions of it that a problem keeps up to date.
type vector struct {
	image compute.Buffer
	// timesA is nil under the identity, and timesQ unless the prior is a quadratic form x'Qx.
	timesA, timesQ compute.Buffer
}

func (v vector) prediction() compute.Buffer { return cmp.Or(v.timesA, v.image) }

// composite is data(Ax) + prior(x) + (ridge/2)|x|^2, solved in x. A trial applies A and its
// transpose once each: it keeps Ax and A times the last move, which give Ay, and applies A to the new
// move, since a difference of two predictions would lose it to cancellation.
type composite struct {
	*Workspace
	ctx       context.Context
	units     units
	constants step.Constants

	// operator is nil for the identity.
	operator compute.Operator
	data     compute.Data
	prior    Regulariser
	// smooth is the prior if that belongs to f, and stiffness its curvature. form is its Q, once that is known.
	smooth    smoothPrior
	stiffness stiffness
	form      *windowForm
	// ridge belongs to g and smoothRidge to f. Neither touches the last free columns. x is at least lower.
	ridge, smoothRidge float64
	free               int
	lower              float64
	metric             *metric
	certificate        certificate

	x, move, candidate, nextMove vector
	// projected is the move to the extrapolated point once that is within the constraints.
	projected vector
	// target receives the gradient, then the centre of the proximal problem. steps holds that problem's step for each sample.
	target, steps compute.Buffer
	search        *search
	cached        *cachedGradient

	atX, atCandidate outerState
	// sinceRefresh counts the moves that have been added to the stored Ax.
	sinceRefresh int
	lag          lag
	// innerShare, unless it is 0, replaces toleranceShare.
	innerShare float64
}

// outerState is what an inexact proximal step needs to know of the outer iteration, in the backend's units.
type outerState struct {
	objective float64
	// progress is |x - y|^2/(2 tau) of the step that led here.
	progress float64
}

// needs lists the optional parts of a composite problem.
type needs struct {
	metric, projection, search bool
	// clipsOnly says that the proximal step is a projection, which has no use for each sample's step.
	clipsOnly bool
	// quadraticForm is Traits.Quadratic.
	quadraticForm bool
}

func newComposite(w *Workspace, operator compute.Operator, domain, data compute.Shape, n needs) *composite {
	c := &composite{Workspace: w, operator: operator, lower: unbounded, smooth: notSmooth{}}
	newVector := func() vector {
		v := vector{image: w.Buffer(domain)}
		if operator != nil {
			v.timesA = w.Buffer(data)
		}
		if n.quadraticForm {
			v.timesQ = w.Buffer(domain)
		}
		return v
	}
	c.x, c.move, c.candidate, c.nextMove = newVector(), newVector(), newVector(), newVector()
	c.data.Observed, c.target = w.Buffer(data), w.Buffer(domain)
	if n.metric {
		c.metric = &metric{}
	}
	if n.metric && !n.clipsOnly {
		c.steps = w.Buffer(domain)
	}
	if n.projection {
		c.projected = newVector()
	}
	if n.search {
		c.search = &search{direction: newVector(), keptDirection: newVector(), keptStep: w.Buffer(domain)}
	}
	return c
}

// prepare comes before each solve.
func (c *composite) prepare(ctx context.Context) error {
	c.ctx = ctx
	if prior, is := c.prior.(preparer); is {
		return prior.prepare(ctx, c)
	}
	return nil
}

// applyOperators computes the rest of a vector from its image.
func (c *composite) applyOperators(v vector) {
	if c.operator != nil {
		c.operator.Apply(v.timesA, v.image)
	}
	if c.form != nil && v.timesQ != nil {
		c.form.apply(v.timesQ, v.image)
	}
}

// gradient writes the gradient of the data term at a prediction to c.target. It overwrites the candidate.
func (c *composite) gradient(at compute.Point, outside *float64) {
	if c.operator == nil {
		c.DataGradient(c.target, c.data, at, outside)
		return
	}
	c.DataGradient(c.candidate.timesA, c.data, at, outside)
	c.operator.Adjoint(c.target, c.candidate.timesA)
}

// line returns x + beta*move, as an image and as a prediction.
func (c *composite) line(move vector, beta float64) (image, prediction compute.Point) {
	return compute.Point{X: c.x.image, Move: move.image, Beta: beta},
		compute.Point{X: c.x.prediction(), Move: move.prediction(), Beta: beta}
}

// extrapolate returns the point y of a trial as x + beta*move.
func (c *composite) extrapolate(t step.Trial) (move vector, beta float64) {
	switch {
	case t.Beta == 0:
		return vector{}, 0
	case !t.Project || c.projected.image == nil:
		return c.move, t.Beta
	}
	c.Combine(c.projected.image, 1, c.x.image, t.Beta, c.move.image, compute.AtLeast(c.lower))
	c.Combine(c.projected.image, 1, c.projected.image, -1, c.x.image, compute.Unbounded())
	c.applyOperators(c.projected)
	return c.projected, 1
}

func (c *composite) Constants() step.Constants {
	constants := c.constants
	constants.Certificate, constants.Inexact = c.certificate.grade, c.prior.Inexact()
	constants.Guess *= c.stiffness.factor()
	constants.Lipschitz += c.stiffness.bound * c.units.curvature()
	return constants
}

func (c *composite) Try(t step.Trial) (step.Sums, error) {
	var (
		outside, penalty float64
		moved            compute.MoveSums
		fit              compute.DataSums
		change           lineSums
	)
	metric, curvature := c.metricFor(t.Gamma)
	tau := t.Tau * curvature
	move, beta := c.extrapolate(t)
	y, predicted := c.line(move, beta)
	c.trialGradient(predicted, &outside)
	c.smooth.addGradient(c, move, beta)
	q := compute.Quadratic{Target: c.target, Step: tau / (1 + tau*c.ridge), Lower: c.lower}
	if metric.Enabled || c.free > 0 {
		q.Steps = c.steps
	}
	c.Descend(c.target, q.Steps, compute.Descent{
		From: y, Gradient: c.target, Metric: metric, Tau: tau, Ridge: c.ridge, SmoothRidge: c.smoothRidge, Free: c.free,
	})
	inner, err := c.prior.Prox(c.ctx, &c.candidate.image, q, c.accuracy(t.Prox), &penalty)
	if err != nil || math.IsNaN(penalty) {
		return step.Sums{Bregman: math.NaN(), Outside: outside > 0, Inner: inner}, err
	}
	c.Measure(c.nextMove.image, c.candidate.image, y, metric, c.free, &moved)
	c.applyToNextMove()
	c.DataStep(c.candidate.timesA, c.data, predicted, c.nextMove.prediction(), &fit)
	advanced := c.smooth.advance(c, move, beta)
	if t.WantChange {
		c.along(c.nextMove, 1, &change)
	}
	err = c.Wait()

	smooth := advanced()
	c.atCandidate = outerState{fit.Value + penalty + smooth.Value + (c.ridge+c.smoothRidge)*moved.NormSq/2, moved.StepSq / (2 * tau)}
	e := c.units.energy
	return step.Sums{
		Bregman: e * (fit.Bregman + smooth.Bregman + c.smoothRidge*moved.StepSq/2),
		StepSq:  e / curvature * moved.StepSq, Restart: e / curvature * moved.Restart,
		Objective: e * c.atCandidate.objective, Change: e * change.total().Change,
		Outside: outside > 0, Inner: inner,
	}, err
}

func (c *composite) Accept() {
	c.x, c.candidate = c.candidate, c.x
	if p := c.cached; p != nil {
		c.Combine(p.atX, 1, p.atX, 1, p.nextMove, compute.Unbounded())
	}
	c.Hold()
	c.countMove()
}

func (c *composite) Hold() {
	c.move, c.nextMove, c.atX = c.nextMove, c.move, c.atCandidate
	if p := c.cached; p != nil {
		p.move, p.nextMove = p.nextMove, p.move
	}
}

// countMove keeps the rounding errors of the stored Ax from adding up.
func (c *composite) countMove() {
	c.lag.iterations++
	if c.sinceRefresh++; c.sinceRefresh == refreshInterval {
		c.refresh()
	}
}

// terms is the objective at x, term by term, in the backend's units.
type terms struct {
	fit     compute.DataSums
	penalty float64
	smooth  smoothSums
	norm    compute.SparseSums
}

func (c *composite) evaluate(prediction compute.Buffer, out *terms) {
	c.DataStep(nil, c.data, compute.Point{X: prediction}, nil, &out.fit)
	c.prior.Value(c.x.image, &out.penalty)
	out.smooth = c.smooth.along(c, vector{}, 0)
	if c.ridge+c.smoothRidge > 0 {
		c.SparseGap(compute.L1{Free: c.free}, 0, c.x.image, nil, false, &out.norm)
	}
}

func (c *composite) ridgeTerm(t *terms) float64 { return (c.ridge + c.smoothRidge) * t.norm.NormSq / 2 }

func (c *composite) total(t *terms) float64 {
	return t.fit.Value + t.penalty + t.smooth().Value + c.ridgeTerm(t)
}

// Assess leaves the stored Ax alone, so that it does not change the iteration.
func (c *composite) Assess() (step.Assessment, error) {
	var t terms
	prediction, gap := c.queueGap()
	c.evaluate(prediction, &t)
	err := c.Wait()
	objective := c.total(&t)
	bound := max(gap(&t), 0) + c.rounding(math.Abs(objective))
	c.lag.see(bound)
	return step.Assessment{Objective: c.units.objective(objective), Gap: c.units.energy * bound}, err
}

func (c *composite) image() compute.Buffer { return c.x.image }

// prediction computes Ax afresh, in a spare buffer.
func (c *composite) prediction() compute.Buffer {
	fresh := vector{image: c.x.image, timesA: c.nextMove.timesA}
	c.applyOperators(fresh)
	return fresh.prediction()
}

func (c *composite) field() compute.Buffer { return c.prior.(*tvPrior).dual.field() }

func (c *composite) setLambda(lambda float64) {
	c.prior.Weigh(c.units.lambda(lambda), c.units.scale)
	c.useSmooth(c.smooth)
	c.atX.progress, c.lag = math.Inf(1), lag{}
}

// begin takes what has been put in x as the starting point. It reports whether F is finite there.
func (c *composite) begin() (feasible bool, err error) {
	c.Combine(c.x.image, 1, c.x.image, 0, nil, compute.AtLeast(c.lower))
	c.refresh()
	var t terms
	c.evaluate(c.x.prediction(), &t)
	err = c.Wait()
	c.atX = outerState{objective: c.total(&t), progress: math.Inf(1)}
	return volume.Finite(c.atX.objective), err
}

func (c *composite) mustBegin() error {
	feasible, err := c.begin()
	if err == nil && !feasible {
		return errors.New("the objective is not finite at the starting point")
	}
	return err
}
