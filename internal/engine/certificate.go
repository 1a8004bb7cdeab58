package engine

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
)

// certificate finds the duality gap of a composite problem at x. The zero value is for a model with no cheap dual point.
type certificate struct {
	grade step.Certificate
	// reportable makes a loose gap the gap of the result, even if it did not reach the tolerance.
	reportable bool
	// queue asks for a fresh Ax and for the sums. After the next Wait, gap completes them by the terms of the objective.
	queue func() (prediction compute.Buffer, gap func(*terms) float64)
}

// certifier is a regulariser that has a cheap dual point for some problems.
type certifier interface {
	certify(m *imaging) certificate
}

func (c *composite) queueGap() (prediction compute.Buffer, gap func(*terms) float64) {
	if c.certificate.grade == step.NoGap {
		return c.prediction(), func(*terms) float64 { return math.NaN() }
	}
	return c.certificate.queue()
}

// separableCertificate serves a model in which no operator mixes the samples. An affine minorant of the prior then leaves
// one problem for each sample, with a closed form. minorant writes its slope to c.target, and finds how far below the
// prior it lies at x. The bounds must hold a minimiser.
func (c *composite) separableCertificate(grade step.Certificate, within compute.Bounds, minorant func(slack *float64)) certificate {
	if !volume.Finite(within.Lower) {
		return certificate{}
	}
	return certificate{grade: grade, queue: func() (compute.Buffer, func(*terms) float64) {
		var priorSlack, dataSlack float64
		minorant(&priorSlack)
		c.DataSlack(c.data, c.x.image, c.target, c.ridge, within, &dataSlack)
		return c.prediction(), func(*terms) float64 { return priorSlack + dataSlack }
	}}
}

// minimisers returns a range, in the backend's units, that holds the minimiser of each sample's own
// term. The smooth KL term of a sample with no counts has none, without a ridge.
func (m *imaging) minimisers() compute.Bounds {
	least, most := math.Inf(1), math.Inf(-1)
	if m.spec.Ridge > 0 || m.term.Counts {
		least, most = 0, 0
	}
	for i, z := range m.observed.Data.Data {
		if volume.Finite(z) {
			best := m.term.minimiser(m.sample(i), m.spec.Ridge)
			least, most = min(least, best), max(most, best)
		}
	}
	return compute.Bounds{Lower: max(m.units.inward(least), m.lower), Upper: max(m.units.inward(most), m.lower)}
}

// sparsePrior is an l1 norm in some orthonormal basis.
type sparsePrior interface {
	// gapTerms asks for the sums in that basis, and returns lambda.
	gapTerms(ridge float64, x, gradient compute.Buffer, nonNegative bool, out *compute.SparseSums) (lambda float64)
}

func (m *imaging) sparseCertificate(prior sparsePrior) certificate {
	if !m.spec.Penalised() && m.spec.Ridge == 0 || m.term.signed || m.prior.Inexact() {
		return certificate{}
	}
	return m.residualCertificate(step.LooseGap, prior)
}

// residualCertificate takes the gradient of the data term as the dual point. With no ridge that is
// feasible only once it has been shrunk until no coefficient of it exceeds lambda. The data term must
// not be negative.
func (c *composite) residualCertificate(grade step.Certificate, prior sparsePrior) certificate {
	return certificate{grade: grade, queue: func() (compute.Buffer, func(*terms) float64) { return c.queueResidualGap(prior) }}
}

func (c *composite) queueResidualGap(prior sparsePrior) (compute.Buffer, func(*terms) float64) {
	var sums compute.SparseSums
	var outside float64
	ridge := c.ridge + c.smoothRidge
	prediction := c.freshGradient(&outside)
	lambda := prior.gapTerms(ridge, c.x.image, c.target, volume.Finite(c.lower), &sums)
	return prediction, func(t *terms) float64 {
		if outside > 0 {
			return math.Inf(1)
		}
		shrinkage := 0.0
		if sums.Steepest > lambda {
			shrinkage = 1 - lambda/sums.Steepest
		}
		// Convexity bounds the data term's part of the gap; for squares it is known exactly.
		fit := shrinkage * t.fit.Value
		if c.data.Fidelity == compute.Squares {
			fit *= shrinkage
		}
		gap := fit + shrinkage*sums.Value + (1-shrinkage)*sums.Slack + c.ridgeTerm(t)
		if ridge > 0 {
			return min(gap, sums.RidgeSlack)
		}
		return gap
	}
}
