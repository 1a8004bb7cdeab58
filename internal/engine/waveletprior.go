package engine

import (
	"context"
	"errors"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
)

// waveletPrior takes its proximal steps on the coefficients. It has no form in a variable metric.
type waveletPrior struct {
	l1        l1Prior
	transform compute.Operator
	// first and second receive coefficients.
	first, second compute.Buffer
	// dual takes the proximal steps when x is constrained, which leaves them no closed form.
	dual *waveletDual
	loop innerLoop
}

func newWaveletPrior(w *Workspace, t compute.Wavelet, constrained bool) *waveletPrior {
	p := &waveletPrior{l1: l1Prior{Workspace: w}, transform: w.NewWavelet(&w.arena, t), first: w.Buffer(t.Shape), second: w.Buffer(t.Shape)}
	if constrained {
		p.dual = &waveletDual{Workspace: w, prior: p, previous: w.Buffer(t.Shape), current: w.Buffer(t.Shape)}
	}
	return p
}

func (p *waveletPrior) Load(s Setup) error { return p.l1.Load(s) }

func (p *waveletPrior) Inexact() bool { return p.dual != nil }

func (p *waveletPrior) certify(m imaging) (certificate, step.Certificate) {
	return m.sparseCertificate(p)
}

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
		p.dual.scrub(p.dual.previous, p.dual.current)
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

func (p *waveletPrior) SetLambda(lambda float64) { p.l1.Lambda = lambda }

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
