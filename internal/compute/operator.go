package compute

// Operator is a linear map between buffers, planned once. It acts on each channel alike. Neither
// method changes src, and dst must be another buffer.
type Operator interface {
	Domain() Shape
	Range() Shape
	Apply(dst, src Buffer)
	// Adjoint is the exact transpose of Apply.
	Adjoint(dst, src Buffer)
	Release()
}

// Cost is the device memory that a plan holds.
type Cost struct {
	Total, LargestBuffer int64
}

// Plus returns the cost of holding both.
func (c Cost) Plus(d Cost) Cost {
	return Cost{c.Total + d.Total, max(c.LargestBuffer, d.LargestBuffer)}
}

// Or returns what it takes to hold either of two things.
func (c Cost) Or(d Cost) Cost {
	return Cost{Total: max(c.Total, d.Total), LargestBuffer: max(c.LargestBuffer, d.LargestBuffer)}
}

// Boundary says what a blur sees beyond the edge of its domain.
type Boundary int

// The boundaries.
const (
	// Valid keeps the outputs that see only the domain, so each axis shrinks by the PSF's size less
	// one. Output i is centred on input i + size - 1 - size/2.
	Valid Boundary = iota
	// Reflect mirrors with the edge sample repeated, as often as the PSF needs.
	Reflect
	// Periodic wraps.
	Periodic
)

// BlurRoute is a way to compute a convolution. All give the same operator.
type BlurRoute int

// The routes.
const (
	CheapestRoute BlurRoute = iota
	SeparableRoute
	DirectRoute
	FFTRoute
)

// ForwardModel describes how an image is observed: a window of the domain is cut out, blurred, then binned.
type ForwardModel struct {
	Domain Shape
	// Window is the extent kept, from the origin. Zero keeps the whole domain.
	Window [3]int
	// PSF is convolved as given, centred at index size/2 of each axis. Nil means no blur.
	PSF       []float64
	PSFExtent [3]int
	// ComponentPSFs, unless it is nil, replaces PSF by one of the same extent for each component.
	ComponentPSFs [][]float64
	Boundary      Boundary
	// Zeros is how many zeros a Valid blur sees before and after the window along each axis, each less
	// than the PSF's size. They stand for a scene that is dark out there, and cost less than samples.
	Zeros [3][2]int
	Route BlurRoute
	// Bin is the side of the blocks of height and width that are averaged. 0 and 1 mean none.
	Bin int
}

// ForwardModels is the part of a backend that blurs, crops and bins.
type ForwardModels interface {
	NewForwardModel(ForwardModel) Operator
	// ForwardModelCost is the memory that NewForwardModel would take, found without allocating it.
	ForwardModelCost(ForwardModel) Cost
}

// Wavelet describes an orthonormal wavelet transform with periodic borders, over every axis longer
// than one. Each such axis is a multiple of 2^Levels. Coefficients have the image's shape.
type Wavelet struct {
	Shape Shape
	// Family is "haar" or "db4".
	Family string
	Levels int
}

// Wavelets is the part of a backend that transforms. The adjoint is the inverse.
type Wavelets interface {
	NewWavelet(Wavelet) Operator
	WaveletCost(Wavelet) Cost
}

// Matrix describes a dense matrix in row-major order, which maps Vector(Columns) to Vector(Rows).
type Matrix struct {
	Rows, Columns int
	Data          []float64
	// ForRoundTrips asks for a RoundTripper, where the backend has one that suits the matrix.
	ForRoundTrips bool
}

// RoundTripper is an operator that goes forward and back for the price of one way.
type RoundTripper interface {
	// RoundTrip sets seen to A src, and back to A'(seen - less). A nil less is zero.
	RoundTrip(back, seen, src, less Buffer)
}

// Matrices is the part of a backend that multiplies.
type Matrices interface {
	NewMatrix(Matrix) Operator
}
