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
	pixels := a.Shape.Pixels()
	for c := range a.Shape.Components {
		m := moments(a.Data[c*pixels:][:pixels], b.Data[c*pixels:][:pixels])
		for k := range m {
			m[k] = windowSums(m[k], a.Shape.Extent(), s.Window)
		}
		for i := range m[0] {
			meanA, meanB := m[0][i]/n, m[1][i]/n
			squares := square(meanA) + square(meanB)
			variances := unbiased * (m[2][i]/n - squares)
			covariance := unbiased * (m[3][i]/n - meanA*meanB)
			if v := (2*meanA*meanB + c1) * (2*covariance + c2) / ((squares + c1) * (variances + c2)); finite(v) {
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

// windowSums overwrites data with the sum over each window that fits. It adds each window afresh,
// since a running sum would carry a NaN along the row.
func windowSums(data []float64, extent, window [3]int) []float64 {
	for axis, side := range window {
		stride := 1
		for _, e := range extent[axis+1:] {
			stride *= e
		}
		block, kept := extent[axis]*stride, max(extent[axis]-side+1, 0)*stride
		out := 0
		for start := 0; start < len(data); start += block {
			for i := start; i < start+kept; i++ {
				sum := data[i]
				for k := 1; k < side; k++ {
					sum += data[i+k*stride]
				}
				data[out] = sum
				out++
			}
		}
		data = data[:out]
	}
	return data
}

func square(x float64) float64 { return x * x }
