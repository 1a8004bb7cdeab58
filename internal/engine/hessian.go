package engine

import (
	"cmp"
	"errors"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/volume"
)

// Hessian is the sum over pixels of sqrt(|Hx|^2/v + Delta^2), where |Hx| is the Frobenius norm of the second
// differences (Lefkimmiatis, Bourquard and Unser, 2012). It prefers ramps to the steps of TV.
type Hessian struct {
	// Delta rounds the norm off. It must be above 0.
	Delta float64
	// AxisWeights multiply the differences along depth, height and width; 0 means 1.
	AxisWeights [3]float64
	// Counts makes v the level of the smoothed data, which is the variance of counts, so that bright and dim parts
	// are treated alike. Otherwise v is 1.
	Counts bool

	// levels holds v, once a model has been solved.
	levels Image
}

// Traits implements Prior.
func (Hessian) Traits() Traits {
	return Traits{ShiftInvariant: true, Metric: true, JoinsComponents: true, Smooth: true}
}

// Validate implements Prior.
func (h Hessian) Validate() error {
	if err := cmp.Or(notNegative("huber", h.Delta), notNegative("an axis weight", h.AxisWeights[:]...)); err != nil || h.Delta > 0 {
		return err
	}
	return errors.New("the Hessian prior needs a rounding (huber) above 0")
}

// Identity implements Prior.
func (h Hessian) Identity() map[string]any {
	return map[string]any{"Prior": "hessian", "Huber": h.Delta, "AxisWeights": h.AxisWeights, "Counts": h.Counts}
}

// Reach implements Prior. Where the norm is quadratic, the prior is a filter whose width grows as the fourth root of its strength.
func (h Hessian) Reach(axis int, c Coupling) int {
	return levelReach + int(16*h.weights()[axis]*math.Pow(max(c.Strength, 1), 0.25))
}

// Value implements Prior.
func (h Hessian) Value(x Image, over volume.Box) float64 {
	box := over.Padded([3]int{1, 1, 1}).Intersect(x.Box())
	b, term := host.New(), h.term(1, 1)
	term.Variance = b.View(levelsWithin(h.levels, box, over, x.Shape.Components))
	var sums compute.HessianSums
	b.HessianStep(term, compute.Point{X: b.View(x.Within(box))}, nil, 0, &sums)
	return sums.Value - h.Delta*float64(box.Pixels()-over.Pixels())
}

// Mismatch implements Prior. A jump gives rise to two second differences.
func (h Hessian) Mismatch(axis int, _, own, theirs Image) (cost float64) {
	for i, value := range own.Data {
		jump := (theirs.Data[i] - value) * h.weights()[axis] * h.weights()[axis] / math.Sqrt(varianceAt(h.Counts, value))
		cost += 2 * (math.Hypot(jump, h.Delta) - h.Delta)
	}
	return cost
}

// Build implements Prior.
func (h Hessian) Build(w *Workspace, domain compute.Shape, _ bool) Regulariser {
	return &hessianPrior{newSmoothBase(w, domain, h.Counts), h, domain}
}

func (h Hessian) coarser() Prior {
	h.AxisWeights = binnedWeights(h.weights())
	return h
}

func (h Hessian) weights() [3]float64 { return orOnes(h.AxisWeights) }

// term is lambda times the prior, for an image that has been divided by scale.
func (h Hessian) term(lambda, scale float64) compute.Hessian {
	return compute.Hessian{Lambda: lambda, Delta: h.Delta / scale, Weights: h.weights()}
}

type hessianPrior struct {
	smoothBase
	stated Hessian
	domain compute.Shape
}

func (p *hessianPrior) term() compute.Hessian {
	term := p.stated.term(p.lambda, p.scale)
	term.Variance = p.variance
	return term
}

func (p *hessianPrior) curvature() (typical, bound float64) {
	term, gain := p.term(), 0.0
	for axis, length := range p.domain.Extent() {
		if length > 1 {
			gain += 4 * term.Weights[axis] * term.Weights[axis]
		}
	}
	return p.overVariance(term.Lambda * gain * gain / term.Delta)
}

func (p *hessianPrior) addGradient(c *composite, move vector, beta float64) {
	at, _ := c.line(move, beta)
	p.HessianGradient(c.target, p.term(), at, [2]compute.Buffer{c.candidate.image, c.nextMove.image})
}

func (p *hessianPrior) advance(c *composite, move vector, beta float64) smoothSums {
	from, _ := c.line(move, beta)
	return p.step(from, c.nextMove.image, 1)
}

func (p *hessianPrior) along(c *composite, direction vector, alpha float64) smoothSums {
	return p.step(compute.Point{X: c.x.image}, direction.image, alpha)
}

func (p *hessianPrior) step(from compute.Point, move compute.Buffer, alpha float64) smoothSums {
	var sums compute.HessianSums
	p.HessianStep(p.term(), from, move, alpha, &sums)
	return func() compute.HessianSums { return sums }
}

func (p *hessianPrior) frozen(origin [3]int) (Prior, error) {
	h := p.stated
	levels, err := p.levels()
	h.levels = levels.Placed(origin)
	return h, err
}
