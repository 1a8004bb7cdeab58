package quality

import "github.com/gpufista/gpufista/internal/volume"

const windowSide = 7

// Similarity accumulates the structural similarity of Wang et al. (2004) as scikit-image computes
// it by default: the mean over all uniform windows that lie inside the image, with sample variances.
type Similarity struct {
	// Window is the extent of a window. Pieces of one image overlap by one less than this.
	Window    [3]int
	DataRange float64

	sum     float64
	windows int64
}

// NewSimilarity chooses the window for images of this extent: 7 along each axis, but one plane
// of a shallower stack, and all of a shorter row or column.
func NewSimilarity(extent [3]int, dataRange float64) *Similarity {
	s := &Similarity{Window: [3]int{1, min(windowSide, extent[1]), min(windowSide, extent[2])}, DataRange: dataRange}
	if extent[0] >= windowSide {
		s.Window[0] = windowSide
	}
	return s
}

// Add takes in every window that lies inside a and b, which have one shape.
func (s *Similarity) Add(a, b volume.Image) {
	n := float64(s.Window[0] * s.Window[1] * s.Window[2])
	unbiased := n / max(n-1, 1)
	c1, c2 := square(0.01*s.DataRange), square(0.03*s.DataRange)
	// The corners of the windows that fit.
	corners := a.Shape.Box().Intersect(a.Shape.Box().Shifted([3]int{1 - s.Window[0], 1 - s.Window[1], 1 - s.Window[2]}))
	for c := range a.Shape.Components {
		m := moments(a.Layers(c, 1).Data, b.Layers(c, 1).Data)
		for _, data := range m {
			s.sumWindows(data, a.Shape)
		}
		for p := range corners.Points() {
			i := (p[0]*a.Shape.Height+p[1])*a.Shape.Width + p[2]
			meanA, meanB := m[0][i]/n, m[1][i]/n
			squares := square(meanA) + square(meanB)
			variances := unbiased * (m[2][i]/n - squares)
			covariance := unbiased * (m[3][i]/n - meanA*meanB)
			if v := (2*meanA*meanB + c1) * (2*covariance + c2) / ((squares + c1) * (variances + c2)); volume.Finite(v) {
				s.sum += v
				s.windows++
			}
		}
	}
}

// Mean is the SSIM of all that was added, and NaN if no window was free of missing samples.
func (s *Similarity) Mean() float64 { return s.sum / float64(s.windows) }

// moments returns a, b, a^2 + b^2 and ab in new slices.
func moments(a, b []float64) (m [4][]float64) {
	for k := range m {
		m[k] = make([]float64, len(a))
	}
	for i, x := range a {
		y := b[i]
		m[0][i], m[1][i], m[2][i], m[3][i] = x, y, x*x+y*y, x*y
	}
	return m
}

// sumWindows leaves the sum of each window at its corner. It adds each afresh, since a running sum would carry a NaN
// along the row.
func (s *Similarity) sumWindows(data []float64, shape volume.Shape) {
	for axis, stride := range [3]int{shape.Height * shape.Width, shape.Width, 1} {
		side := s.Window[axis]
		for i := range len(data) - (side-1)*stride {
			sum := data[i]
			for k := 1; k < side; k++ {
				sum += data[i+k*stride]
			}
			data[i] = sum
		}
	}
}

func square(x float64) float64 { return x * x }
