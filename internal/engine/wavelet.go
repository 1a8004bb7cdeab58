package engine

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
)

// Wavelet is the l1 norm of the coefficients of an orthonormal transform with periodic borders.
type Wavelet struct {
	// Family is "haar" or "db4".
	Family string
	Levels int
}

// MaxLevels keeps the padding of a wavelet domain within reason.
const MaxLevels = 12

// overlaps reports that the basis functions are wider than the blocks of their level.
func (w Wavelet) overlaps() bool { return w.Family != "haar" }

// Traits implements Prior.
func (w Wavelet) Traits() Traits {
	return Traits{Block: 1 << w.Levels, Wraps: w.overlaps(), Sparse: true}
}

// Validate implements Prior.
func (w Wavelet) Validate() error {
	switch {
	case w.Family != "haar" && w.Family != "db4":
		return fmt.Errorf("the wavelet %q is not haar or db4", w.Family)
	case w.Levels < 1 || w.Levels > MaxLevels:
		return fmt.Errorf("levels must be from 1 to %d, not %d", MaxLevels, w.Levels)
	}
	return nil
}

// Identity implements Prior.
func (w Wavelet) Identity() map[string]any {
	return map[string]any{"Prior": 1, "WaveletFamily": w.Family, "Levels": w.Levels}
}

// Reach implements Prior. Haar's blocks are independent unless the operator joins them.
func (w Wavelet) Reach(_ int, c Coupling) int {
	switch {
	case w.overlaps():
		return 4 << w.Levels
	case !c.Direct:
		return 1 << w.Levels
	}
	return 0
}

// Value implements Prior. A coefficient belongs to the first pixel of its block.
func (w Wavelet) Value(x Image, over volume.Box) (total float64) {
	h, transform, coefficients := host.New(), w.transform(x.Shape), volume.New(x.Shape)
	h.NewWavelet(new(compute.Arena), transform).Apply(h.View(coefficients), h.View(x))
	for p := range coefficients.Box().Points() {
		level := min(1, w.Levels)
		for level < w.Levels && transform.Level(level).Box().Holds(p) {
			level++
		}
		place := x.Origin
		for axis, side := range transform.Level(level).Extent() {
			place[axis] += p[axis] % side << level
		}
		for c := 0; c < x.Shape.Components && over.Holds(place); c++ {
			total += math.Abs(coefficients.At(c, p))
		}
	}
	return total
}

// Mismatch implements Prior.
func (Wavelet) Mismatch(_ int, _, own, theirs Image) float64 {
	return floats.Distance(own.Data, theirs.Data, 1)
}

// Build implements Prior.
func (w Wavelet) Build(space *Workspace, domain compute.Shape, constrained bool) Regulariser {
	p := &waveletPrior{l1: l1Prior{Workspace: space}, first: space.Buffer(domain), second: space.Buffer(domain)}
	p.transform = space.NewWavelet(&space.arena, w.transform(domain))
	if constrained {
		p.dual = &waveletDual{Workspace: space, prior: p, previous: space.Buffer(domain), current: space.Buffer(domain)}
	}
	return p
}

func (w Wavelet) transform(shape compute.Shape) compute.Wavelet {
	return compute.Wavelet{Shape: shape, Family: w.Family, Levels: w.Levels}
}

// waveletPrior takes its proximal steps on the coefficients. It has no form in a variable metric.
type waveletPrior struct {
	l1        l1Prior
	transform compute.Operator
	// first and second are working space for coefficients.
	first, second compute.Buffer
	// dual takes the proximal steps when x is constrained, which leaves them no closed form.
	dual *waveletDual
	loop innerLoop
}

func (p *waveletPrior) Weigh(lambda, scale float64) { p.l1.Weigh(lambda, scale) }

func (p *waveletPrior) Inexact() bool { return p.dual != nil }

func (p *waveletPrior) certify(m *imaging) certificate { return m.sparseCertificate(p) }

func (p *waveletPrior) Prox(ctx context.Context, dst *compute.Buffer, q compute.Quadratic, a Accuracy, value *float64) (int, error) {
	if p.dual == nil {
		p.transform.Apply(p.first, q.Target)
		q.Target = p.first
		p.l1.Shrink(p.first, q, p.l1.L1, value)
		p.transform.Adjoint(*dst, p.first)
		return 0, nil
	}
	p.dual.quadratic, p.dual.image = q, *dst
	iterations, ok, err := p.loop.run(ctx, p.dual, a)
	*value = p.dual.sums.Value
	if !ok {
		p.dual.zero(p.dual.previous, p.dual.current)
		*value = math.NaN()
	}
	return iterations, err
}

func (p *waveletPrior) Value(x compute.Buffer, value *float64) {
	p.transform.Apply(p.first, x)
	p.l1.Value(p.first, value)
}

func (p *waveletPrior) Along(at compute.Point, out *compute.Along) {
	p.transform.Apply(p.first, at.X)
	p.transform.Apply(p.second, at.Move)
	p.l1.Along(compute.Point{X: p.first, Move: p.second, Beta: at.Beta}, out)
}

func (p *waveletPrior) gapTerms(ridge float64, x, gradient compute.Buffer, _ bool, out *compute.SparseSums) float64 {
	p.transform.Apply(p.first, x)
	p.transform.Apply(p.second, gradient)
	return p.l1.gapTerms(ridge, p.first, p.second, false, out)
}

// waveletDual is the dual of the constrained proximal problem. Its variable g lies in [-lambda, lambda]
// for each coefficient, and gives the image max(lower, target + step*W'g).
type waveletDual struct {
	*Workspace
	prior                    *waveletPrior
	quadratic                compute.Quadratic
	previous, current, image compute.Buffer
	sums                     compute.SparseSums
}

func (d *waveletDual) Constants() step.Constants {
	return step.Constants{
		Lipschitz: 1, Guess: 1, Epsilon: d.Info().Epsilon, Certificate: step.TightGap, Dual: true, Size: d.current.Shape().Len(),
	}
}

// coefficients sets the image from a dual point and returns its transform.
func (d *waveletDual) coefficients(g compute.Buffer) compute.Buffer {
	d.prior.transform.Adjoint(d.image, g)
	d.Combine(d.image, 1, d.quadratic.Target, d.quadratic.Step, d.image, compute.AtLeast(d.quadratic.Lower))
	d.prior.transform.Apply(d.prior.first, d.image)
	return d.prior.first
}

func (d *waveletDual) Advance(trials []step.Trial) error {
	box := compute.Bounds{Lower: -d.prior.l1.Lambda, Upper: d.prior.l1.Lambda}
	for _, t := range trials {
		y := d.previous
		d.Combine(y, 1+t.Beta, d.current, -t.Beta, d.previous, compute.Unbounded())
		d.Combine(y, 1, y, -t.Tau/d.quadratic.Step, d.coefficients(y), box)
		d.previous, d.current = d.current, y
	}
	return d.Err()
}

func (d *waveletDual) Assess() (step.Assessment, error) {
	d.SparseGap(d.prior.l1.L1, 0, d.coefficients(d.current), d.current, false, &d.sums)
	err := d.Wait()
	return step.Assessment{Objective: d.sums.Value, Gap: max(d.sums.Slack, 0)}, err
}

// Try is never called: an inner loop takes constant steps, in batches.
func (d *waveletDual) Try(step.Trial) (step.Sums, error) { return step.Sums{}, errors.ErrUnsupported }
func (d *waveletDual) Accept()                           {}
func (d *waveletDual) Hold()                             {}
