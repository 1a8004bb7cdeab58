package engine

import (
	"context"
	"errors"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
)

// refreshInterval is how many moves may be added to a stored Ax before it is computed afresh.
const refreshInterval = 64

// pair is an image and what the operator makes of it. Under the identity that is the image itself.
type pair struct {
	image, seen compute.Buffer
	// curved is Q times the image, under a prior that is a quadratic form x'Qx.
	curved compute.Buffer
}

func (p pair) prediction() compute.Buffer {
	if p.seen == nil {
		return p.image
	}
	return p.seen
}

// composite is data(Ax) + prior(x) + (ridge/2)|x|^2, solved in x. A trial applies A and its
// transpose once each: it keeps Ax and A times the last move, which give Ay, and applies A to the new
// move, since a difference of two predictions would lose it to cancellation.
type composite struct {
	*Workspace
	ctx   context.Context
	units units
	known step.Constants

	// operator is nil for the identity.
	operator compute.Operator
	data     compute.Data
	prior    Regulariser
	// smooth is the part of the prior that belongs to f, and stiffness its curvature. form is its Q, if it has one.
	smooth    smoothPrior
	stiffness stiffness
	form      *windowForm
	// ridge belongs to g and smoothRidge to f. Neither touches the last free columns.
	ridge, smoothRidge float64
	free               int
	lower              float64
	metric             *metric
	certificate        certificate

	x, move, candidate, nextMove pair
	// projected is the move to the extrapolated point once that is within the constraints.
	projected pair
	// target receives the gradient, then the centre of the proximal problem.
	target, steps compute.Buffer
	search        *search
	cached        *cachedGradient

	// kept describes x, and tried the candidate.
	kept, tried standing
	sinceFresh  int
	lag         lag
	// innerShare, unless it is 0, replaces toleranceShare.
	innerShare float64
}

// standing is what an inexact proximal step needs to know of the outer iteration, in the backend's units.
type standing struct {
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
	c := &composite{Workspace: w, operator: operator, lower: math.Inf(-1), smooth: notSmooth{}}
	newPair := func() pair {
		p := pair{image: w.Buffer(domain)}
		if operator != nil {
			p.seen = w.Buffer(data)
		}
		if n.quadraticForm {
			p.curved = w.Buffer(domain)
		}
		return p
	}
	c.x, c.move, c.candidate, c.nextMove = newPair(), newPair(), newPair(), newPair()
	c.data.Observed, c.target = w.Buffer(data), w.Buffer(domain)
	if n.metric {
		c.metric = &metric{}
	}
	if n.metric && !n.clipsOnly {
		c.steps = w.Buffer(domain)
	}
	if n.projection {
		c.projected = newPair()
	}
	if n.search {
		c.search = &search{direction: newPair(), keptDirection: newPair(), keptStep: w.Buffer(domain)}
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

func (c *composite) observe(p pair) {
	if c.operator != nil {
		c.operator.Apply(p.seen, p.image)
	}
	if c.form != nil && p.curved != nil {
		c.form.apply(p.curved, p.image)
	}
}

// gradient writes that of the data term at a prediction to c.target. It overwrites the candidate.
func (c *composite) gradient(at compute.Point, outside *float64) {
	if c.operator == nil {
		c.DataGradient(c.target, c.data, at, outside)
		return
	}
	c.DataGradient(c.candidate.seen, c.data, at, outside)
	c.operator.Adjoint(c.target, c.candidate.seen)
}

// line returns x + beta*move, as an image and as a prediction.
func (c *composite) line(move pair, beta float64) (image, seen compute.Point) {
	return compute.Point{X: c.x.image, Move: move.image, Beta: beta},
		compute.Point{X: c.x.prediction(), Move: move.prediction(), Beta: beta}
}

// extrapolate returns the point y of a trial as x + beta*move.
func (c *composite) extrapolate(t step.Trial) (move pair, beta float64) {
	switch {
	case t.Beta == 0:
		return pair{}, 0
	case !t.Project || c.projected.image == nil:
		return c.move, t.Beta
	}
	c.Combine(c.projected.image, 1, c.x.image, t.Beta, c.move.image, compute.AtLeast(c.lower))
	c.Combine(c.projected.image, 1, c.projected.image, -1, c.x.image, compute.Unbounded())
	c.observe(c.projected)
	return c.projected, 1
}

func (c *composite) Constants() step.Constants {
	known := c.known
	known.Certificate, known.Inexact = c.certificate.grade, c.prior.Inexact()
	known.Guess *= c.stiffness.factor()
	known.Lipschitz += c.stiffness.bound * c.units.curvature()
	return known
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
	y, seen := c.line(move, beta)
	c.trialGradient(seen, &outside)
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
	c.observeNextMove()
	c.DataStep(c.candidate.seen, c.data, seen, c.nextMove.prediction(), &fit)
	advanced := c.smooth.advance(c, move, beta)
	if t.WantChange {
		c.follow(c.nextMove, 1, &change)
	}
	err = c.Wait()

	smooth := advanced()
	c.tried = standing{fit.Value + penalty + smooth.Value + (c.ridge+c.smoothRidge)*moved.NormSq/2, moved.StepSq / (2 * tau)}
	e := c.units.energy
	return step.Sums{
		Bregman: e * (fit.Bregman + smooth.Bregman + c.smoothRidge*moved.StepSq/2),
		StepSq:  e / curvature * moved.StepSq, Restart: e / curvature * moved.Restart,
		Objective: e * c.tried.objective, Change: e * change.total().Change,
		Outside: outside > 0, Inner: inner,
	}, err
}

func (c *composite) Accept() {
	c.x, c.candidate = c.candidate, c.x
	if p := c.cached; p != nil {
		c.Combine(p.atX, 1, p.atX, 1, p.nextMove, compute.Unbounded())
	}
	c.Hold()
	c.movedOn()
}

func (c *composite) Hold() {
	c.move, c.nextMove, c.kept = c.nextMove, c.move, c.tried
	if p := c.cached; p != nil {
		p.move, p.nextMove = p.nextMove, p.move
	}
}

// movedOn keeps the rounding errors of the stored Ax from adding up.
func (c *composite) movedOn() {
	c.lag.iterations++
	if c.sinceFresh++; c.sinceFresh == refreshInterval {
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
	out.smooth = c.smooth.follow(c, pair{}, 0)
	if c.ridge+c.smoothRidge > 0 {
		c.SparseGap(compute.L1{Free: c.free}, 0, c.x.image, nil, false, &out.norm)
	}
}

func (c *composite) ridgeTerm(t *terms) float64 { return (c.ridge + c.smoothRidge) * t.norm.NormSq / 2 }

func (c *composite) total(t *terms) float64 {
	return t.fit.Value + t.penalty + t.smooth().Value + c.ridgeTerm(t)
}

// Assess works from a fresh Ax, in a spare buffer, so that it does not change the iteration.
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

func (c *composite) prediction() compute.Buffer {
	fresh := pair{image: c.x.image, seen: c.nextMove.seen}
	c.observe(fresh)
	return fresh.prediction()
}

func (c *composite) field() compute.Buffer { return c.prior.(*tvPrior).dual.field() }

func (c *composite) setLambda(lambda float64) {
	c.prior.Weigh(c.units.lambda(lambda), c.units.scale)
	c.useSmooth(c.smooth)
	c.kept.progress, c.lag = math.Inf(1), lag{}
}

// begin takes what has been put in x as the starting point. It reports whether F is finite there.
func (c *composite) begin() (feasible bool, err error) {
	c.Combine(c.x.image, 1, c.x.image, 0, nil, compute.AtLeast(c.lower))
	c.refresh()
	var t terms
	c.evaluate(c.x.prediction(), &t)
	err = c.Wait()
	c.kept = standing{objective: c.total(&t), progress: math.Inf(1)}
	return finite(c.kept.objective), err
}

func (c *composite) mustBegin() error {
	feasible, err := c.begin()
	if err == nil && !feasible {
		return errors.New("the objective is not finite at the starting point")
	}
	return err
}
