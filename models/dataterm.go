package models

import "github.com/gpufista/gpufista/internal/compute"

// DataTerm compares the prediction v = Ax with the data z. It is one of this package's types.
type DataTerm interface {
	fidelity() (kind compute.Fidelity, background float64)
}

// Squares is the sum of (v - z)^2 / 2, for Gaussian noise.
type Squares struct{}

// KL is the sum of z log(z/(v+b)) + v + b - z, for Poisson counts on a background b. It implies x >= 0.
type KL struct{ Background float64 }

// SmoothKL continues [KL] below v = 0 by a parabola, and has no constraint. It needs b > 0.
type SmoothKL struct{ Background float64 }

// WLS is the sum of (v - z + b)^2 / (2(z + b)), the quadratic approximation of [KL]. It implies x >= 0.
type WLS struct{ Background float64 }

func (Squares) fidelity() (compute.Fidelity, float64)    { return compute.Squares, 0 }
func (t KL) fidelity() (compute.Fidelity, float64)       { return compute.KL, t.Background }
func (t SmoothKL) fidelity() (compute.Fidelity, float64) { return compute.SmoothKL, t.Background }
func (t WLS) fidelity() (compute.Fidelity, float64)      { return compute.WLS, t.Background }
