package models

import "github.com/gpufista/gpufista/internal/engine"

// Prior is the regulariser that lambda weights. It is one of this package's types.
type Prior interface {
	internal() engine.Prior
}

// TV is total variation, with forward differences that are zero at the far edge.
type TV struct {
	// Anisotropic sums the differences' absolute values. Otherwise one norm joins a pixel's axes and components.
	Anisotropic bool
	// Huber turns each norm t into t^2/(2 Huber) below Huber, and t - Huber/2 above.
	Huber float64
	// AxisWeights multiply the differences along depth, height and width; 0 means 1.
	AxisWeights [3]float64
}

// Hessian is the sum over pixels of sqrt(|Hx|^2 + Delta^2), where |Hx| is the Frobenius norm of the second
// differences. It is smooth, and prefers ramps to the steps of [TV].
type Hessian struct {
	// Delta rounds the norm off. It must be above 0.
	Delta float64
	// AxisWeights are as for [TV].
	AxisWeights [3]float64
}

// Wavelet is the l1 norm of the coefficients of an orthonormal wavelet transform with periodic borders.
type Wavelet struct {
	// Family is "haar" or "db4", as PyWavelets names them.
	Family string
	Levels int
}

// L1 is the l1 norm of x itself.
type L1 struct{}

func (p TV) internal() engine.Prior      { return engine.TV(p) }
func (p Wavelet) internal() engine.Prior { return engine.Wavelet(p) }
func (L1) internal() engine.Prior        { return engine.L1{} }

func (p Hessian) internal() engine.Prior {
	return engine.Hessian{Delta: p.Delta, AxisWeights: p.AxisWeights}
}
