package engine

import (
	"context"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// L1 is the l1 norm of the image itself.
type L1 struct{}

// Traits implements Prior.
func (L1) Traits() Traits { return Traits{Local: true, Metric: true, Sparse: true} }

// Validate implements Prior.
func (L1) Validate() error { return nil }

// Identity implements Prior.
func (L1) Identity() map[string]any { return map[string]any{"Prior": 2} }

// Reach implements Prior.
func (L1) Reach(int, Coupling) int { return 0 }

// Value implements Prior.
func (L1) Value(x Image, over volume.Box) (total float64) {
	for row := range x.Rows(over) {
		for _, v := range row {
			total += math.Abs(v)
		}
	}
	return total
}

// Mismatch implements Prior.
func (L1) Mismatch(_ int, _, _, _ Image) float64 { return 0 }

// Build implements Prior.
func (L1) Build(w *Workspace, _ compute.Shape, _ bool) Regulariser { return &l1Prior{Workspace: w} }

// NoPrior is L1 with a weight of zero, whatever lambda is.
type NoPrior struct{ L1 }

// Identity implements Prior.
func (NoPrior) Identity() map[string]any { return map[string]any{"Prior": 3} }

// Value implements Prior.
func (NoPrior) Value(Image, volume.Box) float64 { return 0 }

// l1Prior takes its proximal steps by soft thresholding.
type l1Prior struct {
	*Workspace
	compute.L1
}

func (p *l1Prior) Weigh(lambda, _ float64) { p.Lambda = lambda }

func (p *l1Prior) Inexact() bool { return false }

func (p *l1Prior) Prox(_ context.Context, dst *compute.Buffer, q compute.Quadratic, _ Accuracy, value *float64) (int, error) {
	p.Shrink(*dst, q, p.L1, value)
	return 0, nil
}

func (p *l1Prior) Value(x compute.Buffer, value *float64) {
	p.Shrink(nil, compute.Quadratic{Target: x, Lower: unbounded}, p.L1, value)
}

func (p *l1Prior) Along(at compute.Point, out *compute.Along) {
	p.L1Along(p.L1, 0, at, unbounded, out, new(float64))
}

func (p *l1Prior) certify(m *imaging) certificate { return m.sparseCertificate(p) }

func (p *l1Prior) gapTerms(ridge float64, x, gradient compute.Buffer, nonNegative bool, out *compute.SparseSums) float64 {
	p.SparseGap(p.L1, ridge, x, gradient, nonNegative, out)
	return p.Lambda
}
