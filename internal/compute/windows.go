package compute

import "math"

// WindowSide is the height and width of the windows whose cosine transforms the adaptive prior weighs.
const WindowSide = 8

// Cosine is sample i of the orthonormal cosine (DCT-II) of frequency k on n samples.
func Cosine(n, k, i int) float64 {
	return math.Sqrt(float64(min(k+1, 2))/float64(n)) * math.Cos(math.Pi*(float64(i)+0.5)*float64(k)/float64(n))
}

// Multiplicity is how often the window at a position counts, of those of one side along an axis. The windows
// that overlap the outermost one give it half of their weight. So no sample is covered more than side times, and
// none much less than half as often.
func Multiplicity(position, side, length int) float64 {
	count := 1.0
	for _, distance := range []int{position, length - side - position} {
		if distance == 0 {
			count += float64(side-1) / 2
		} else if distance < side {
			count -= 0.5
		}
	}
	return count
}

// PlaneMix is a linear map across components and along depth. Plane z of component c becomes the sum of
// Components[c][c'] * Taps[d] * plane z+d of component c'. The last len(Taps)-1 planes become zero.
type PlaneMix struct {
	// Components is a square matrix, as a vector of its rows.
	Components Buffer
	// Taps has at most MaxMixTaps entries.
	Taps []float64
	// Transposed applies the transpose instead, and Add adds the result to the destination.
	Transposed, Add bool
}

// MaxMixTaps is the greatest depth of a PlaneMix.
const MaxMixTaps = 4

// WindowPenalty is the quadratic form x'Qx = Scale * sum of m c^2/(p^2/s + Floor*v), over every window of
// every plane and each of its cosine coefficients c. Here p is the pilot's coefficient, s the spectrum's,
// v the variance at the window's middle and m the product of its multiplicities.
type WindowPenalty struct {
	Pilot Buffer
	// Variance is 1 where it is nil.
	Variance Buffer
	// Spectrum is a vector of the noise's relative power in each coefficient, row by row.
	Spectrum     Buffer
	Scale, Floor float64
	// Depth is that of the PlaneMix that made the planes, and at least 1. It counts in the multiplicity, and
	// the planes that the mix left zero are left out.
	Depth int
	// FreeMeans leaves the mean of each window out of the sum.
	FreeMeans bool
}

// The geometry of collaborative filtering.
const (
	// GroupSize is the number of windows that are filtered together.
	GroupSize = 16
	// GroupStride is the spacing of the reference windows.
	GroupStride = 3
	// SearchHeight and SearchWidth are how far from its reference a window may lie.
	SearchHeight = 12
	SearchWidth  = 15
	// References that are GroupRowsApart rows apart share no sample, nor do those with GroupColumnsApart columns between them.
	GroupRowsApart    = (2*SearchHeight+WindowSide+GroupStride)/GroupStride + 1
	GroupColumnsApart = (2*SearchWidth+WindowSide)/GroupStride + 1
	// LeastGroupedSide is the height and width that an image needs to offer GroupSize windows.
	LeastGroupedSide = WindowSide + 3
)

// GroupTaper weighs the rows and the columns of a window as it is added to the image.
var GroupTaper = [WindowSide]float64{0.4375, 0.6875, 0.875, 1, 1, 0.875, 0.6875, 0.4375}

// Collaboration is one pass of collaborative filtering of an image of depth one (Dabov, Foi, Katkovnik and
// Egiazarian, 2007). Each reference window is grouped with those nearest to it in the guide's first
// component, nearest first. Each coefficient of the group's cosine and Haar transform but its mean is
// multiplied by s. The windows are put back, tapered and weighted by the inverse of the noise left in the group.
//
// With g the guide's coefficient and v its noise variance, r = g^2/(Threshold*v). Then s = r/(1 + r), the
// Wiener gain; or, if the guide is the noisy image itself, s = r^4/(1 + r^4), a hard threshold without its jump.
type Collaboration struct {
	Noisy, Guide Buffer
	Threshold    float64
	// The variance is Spectrum's times max(Slope*level + Intercept, Floor), at the mean of the group in
	// the guide's first component.
	Spectrum                Buffer
	Slope, Intercept, Floor float64
	// Phase, in [0, GroupStride), is how far the grid of references begins above and left of the image. References
	// beyond an edge move inside.
	Phase [2]int
}

// RoundedDistance keeps the 14 leading bits of a squared distance between windows, which leaves room for a
// window's number in one word. Of equally distant windows, the first in the image is taken.
func RoundedDistance(d float64) float64 {
	return float64(math.Float32frombits(math.Float32bits(float32(d)) &^ 1023))
}

// References counts the reference windows along an axis.
func References(length, phase int) int {
	return (length-WindowSide+phase+GroupStride-1)/GroupStride + 1
}

// Windows is the part of a backend that works on the cosine transforms of windows.
type Windows interface {
	// MixPlanes writes the mix of src to another buffer.
	MixPlanes(dst, src Buffer, m PlaneMix)

	// WindowScratch is the shape of the buffer that PenaliseWindows needs, for itself alone, on images of a shape.
	WindowScratch(Shape) Shape
	// PenaliseWindows writes Q src to another buffer. The planes hold at least one window.
	PenaliseWindows(dst, src Buffer, p WindowPenalty, scratch Buffer)

	// Collaborate writes the filtered image to another buffer, and overwrites scratch, which has its shape. Both
	// must hold finite numbers.
	Collaborate(dst Buffer, c Collaboration, scratch Buffer)
}
