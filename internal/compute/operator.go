package compute

// Operator is a linear map between buffers, planned once. Neither method changes src, and dst must be another buffer.
type Operator interface {
	Apply(dst, src Buffer)
	// Adjoint is the exact transpose of Apply.
	Adjoint(dst, src Buffer)
}

// Operators is the part of a backend that plans linear maps. An operator keeps its buffers in the arena, and serves
// until that is released.
type Operators interface {
	NewForwardModel(*Arena, ForwardModel) Operator
	// NewWavelet returns a transform whose adjoint is its inverse.
	NewWavelet(*Arena, Wavelet) Operator
	// NewMatrix copies a matrix to the backend. The arena is not dry.
	NewMatrix(*Arena, Matrix) Operator
}

// Inert stands in for an operator that was not built.
type Inert struct{}

// Apply does nothing.
func (Inert) Apply(_, _ Buffer) {}

// Adjoint does nothing.
func (Inert) Adjoint(_, _ Buffer) {}
