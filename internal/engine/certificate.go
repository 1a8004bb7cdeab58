package engine

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
)

// A certificate builds a dual point for a composite problem at x.
type certificate interface {
	// queue asks for a fresh Ax and for the sums. After the next Wait, the function that it returns
	// gives the duality gap from them and from the terms of the objective.
	queue(c *composite) (prediction compute.Buffer, gap func(*terms) float64)
}

// certifier is a regulariser that has a cheap dual point for some problems. For the others it returns nil.
type certifier interface {
	certify(m imaging) (certificate, step.Certificate)
}

// noCertificate is for the models that have no cheap dual point.
type noCertificate struct{}

func (noCertificate) queue(c *composite) (compute.Buffer, func(*terms) float64) {
	return c.prediction(), func(*terms) float64 { return math.NaN() }
}

// pointwiseCertificate serves TV when no operator mixes the samples. The field of the last proximal
// step then leaves one small problem for each sample, with a closed form.
type pointwiseCertificate struct {
	dual *tvDual
	// within holds a minimiser: clipping x to the range of the samples' own minimisers lowers every term.
	within compute.Bounds
}

func (p pointwiseCertificate) queue(c *composite) (compute.Buffer, func(*terms) float64) {
	var tvSlack, dataSlack float64
	c.TVSlack(c.target, p.dual.prox.TV, c.x.image, p.dual.state.Current, new(float64), &tvSlack)
	c.DataSlack(c.data, c.x.image, c.target, c.ridge, p.within, &dataSlack)
	return c.prediction(), func(*terms) float64 { return tvSlack + dataSlack }
}

// sparsePrior is an l1 norm in some orthonormal basis.
type sparsePrior interface {
	// gapTerms asks for the sums in that basis, and returns lambda.
	gapTerms(ridge float64, x, gradient compute.Buffer, nonNegative bool, out *compute.SparseSums) (lambda float64)
}

func (m imaging) sparseCertificate(prior sparsePrior) (certificate, step.Certificate) {
	if !m.spec.Penalised() && m.spec.Ridge == 0 || m.term.signed || m.known.Inexact {
		return nil, 0
	}
	return residualCertificate{prior}, step.LooseGap
}

// residualCertificate takes the gradient of the data term as the dual point. With no ridge that is
// feasible only once it has been shrunk until no coefficient of it exceeds lambda. The data term must
// not be negative.
type residualCertificate struct {
	prior sparsePrior
}

func (r residualCertificate) queue(c *composite) (compute.Buffer, func(*terms) float64) {
	var sums compute.SparseSums
	var outside float64
	ridge := c.ridge + c.smoothRidge
	prediction := c.freshGradient(&outside)
	lambda := r.prior.gapTerms(ridge, c.x.image, c.target, finite(c.lower), &sums)
	return prediction, func(t *terms) float64 {
		if outside > 0 {
			return math.Inf(1)
		}
		lost := 0.0
		if sums.Steepest > lambda {
			lost = 1 - lambda/sums.Steepest
		}
		// Convexity bounds the data term's share; for squares it is known exactly.
		fit := lost * t.fit.Value
		if c.data.Fidelity == compute.Squares {
			fit *= lost
		}
		gap := fit + lost*sums.Value + (1-lost)*sums.Slack + c.ridgeTerm(t)
		if ridge > 0 {
			return min(gap, sums.RidgeSlack)
		}
		return gap
	}
}
