package models

import (
	"context"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// prior is lambda times a regulariser, in the backend's units. Its sums are valid after the next Wait.
type prior interface {
	// prox minimises the quadratic plus the prior, and finds the prior there: NaN at once if the
	// numbers overflowed. It may exchange *dst for another buffer.
	prox(ctx context.Context, dst *compute.Buffer, q compute.Quadratic, a accuracy, value *float64) (inner int, err error)
	value(x compute.Buffer, value *float64)
	along(at compute.Point, out *compute.Along)
	setLambda(lambda float64)
}

// l1Prior is the l1 norm of x. With a weight of zero it is no prior at all.
type l1Prior struct {
	*workspace
	compute.L1
}

func (p *l1Prior) prox(_ context.Context, dst *compute.Buffer, q compute.Quadratic, _ accuracy, value *float64) (int, error) {
	p.Shrink(*dst, q, p.L1, value)
	return 0, nil
}

func (p *l1Prior) value(x compute.Buffer, value *float64) {
	p.Shrink(nil, compute.Quadratic{Target: x, Lower: math.Inf(-1)}, p.L1, value)
}

func (p *l1Prior) along(at compute.Point, out *compute.Along) {
	p.L1Along(p.L1, 0, at, math.Inf(-1), out, new(float64))
}

func (p *l1Prior) setLambda(lambda float64) { p.Lambda = lambda }

func (p *l1Prior) gapTerms(ridge float64, x, gradient compute.Buffer, nonNegative bool, out *compute.SparseSums) float64 {
	p.SparseGap(p.L1, ridge, x, gradient, nonNegative, out)
	return p.Lambda
}
