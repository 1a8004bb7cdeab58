package compute

// Fidelity is a data term: a sum over samples of a function of the prediction v, the observation z
// and the background b.
type Fidelity int

// The data terms.
const (
	// Squares is (v - z)^2 / 2.
	Squares Fidelity = iota
	// KL is z log(z/(v+b)) + v + b - z.
	KL
	// SmoothKL is KL for v >= 0, and its second-order expansion at 0 below. It needs b > 0.
	SmoothKL
	// WLS is (v - z + b)^2 / (2(z + b)). It needs z + b > 0.
	WLS
	// Logistic is log(1 + exp(-z v)), for z of +1 or -1.
	Logistic
)
