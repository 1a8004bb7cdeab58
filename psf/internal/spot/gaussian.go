package spot

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// Gaussian is an elliptical Gaussian on a level. Along an axis of one sample its variance is one.
type Gaussian struct {
	Centre      [3]float64
	Covariance  Matrix
	Peak, Level float64
}

// Round returns a Gaussian of one standard deviation across and a unit one along Z, for a fit to start from.
func Round(at [3]int, sigma float64) Gaussian {
	return Gaussian{
		Centre:     [3]float64{float64(at[0]), float64(at[1]), float64(at[2])},
		Covariance: Matrix{{1, 0, 0}, {0, sigma * sigma, 0}, {0, 0, sigma * sigma}},
	}
}

// Sigma is the standard deviation along an axis.
func (g Gaussian) Sigma(axis int) float64 { return math.Sqrt(g.Covariance[axis][axis]) }

// Flux is proportional to the light above the level.
func (g Gaussian) Flux() float64 { return g.Peak * math.Sqrt(g.Covariance.determinant()) }

// Box reaches so many standard deviations from the centre.
func (g Gaussian) Box(sigmas float64) volume.Box {
	return volume.Reaching(Nearest(g.Centre), Nearest([3]float64{sigmas * g.Sigma(0), sigmas * g.Sigma(1), sigmas * g.Sigma(2)}))
}

// Metric returns the function that gives an offset's squared Mahalanobis distance.
func (g Gaussian) Metric() func(d [3]float64) float64 {
	a := g.Covariance.inverse()
	return func(d [3]float64) float64 {
		return d[0]*(a[0][0]*d[0]+2*(a[0][1]*d[1]+a[0][2]*d[2])) + d[1]*(a[1][1]*d[1]+2*a[1][2]*d[2]) + a[2][2]*d[2]*d[2]
	}
}

// Offset is where a sample lies from the centre.
func (g Gaussian) Offset(p [3]int) [3]float64 {
	return [3]float64{float64(p[0]) - g.Centre[0], float64(p[1]) - g.Centre[1], float64(p[2]) - g.Centre[2]}
}

// Window is how many standard deviations from the centre a fit looks.
const Window = 4

// moments are the sums of a weight, of it times the offset, and of it times the offset's outer product.
type moments struct {
	sum    float64
	first  [3]float64
	second Matrix
}

func (s *moments) add(weight float64, d [3]float64) {
	s.sum += weight
	for i, x := range d {
		s.first[i] += weight * x
		for j := range i + 1 {
			s.second[i][j] += weight * x * d[j]
		}
	}
}

// Fit returns the Gaussian that is nearest to an image in least squares, by adaptive moments (Bernstein and Jarvis,
// 2002). It fails if the Gaussian shrinks to one sample, or its standard deviation across outgrows widest.
func Fit(m volume.Image, g Gaussian, widest float64) (_ Gaussian, ok bool) {
	const (
		mostSteps = 40
		settled   = 2e-3
		// A lone sample draws the fit ever narrower. A star whose FWHM is one pixel stays above this.
		narrowest = 0.3
	)
	change := math.Inf(1)
	for step := 0; step < mostSteps && change > settled; step++ {
		next := g.refined(m)
		major, minor := next.Covariance.Sigmas()
		if !(next.Peak > 0 && minor > narrowest && major < widest && next.Covariance.determinant() > 0) {
			return g, false
		}
		change = 0
		for axis := range 3 {
			change = max(change, math.Abs(next.Centre[axis]-g.Centre[axis])/g.Sigma(axis), math.Abs(next.Sigma(axis)/g.Sigma(axis)-1))
		}
		g = next
	}
	// Samples that enter and leave the window can keep a noisy fit from coming to rest.
	return g, change < 10*settled
}

func (g Gaussian) refined(m volume.Image) Gaussian {
	var shape, light, model moments
	var count, total float64
	metric := g.Metric()
	for p := range g.Box(Window + 0.5).Intersect(m.Box()).Points() {
		d, v := g.Offset(p), m.At(0, p)
		if r2 := metric(d); r2 < Window*Window && !math.IsNaN(v) {
			w := math.Exp(-r2 / 2)
			shape.add(w, d)
			light.add(w*v, d)
			model.add(w*w, d)
			count, total = count+1, total+v
		}
	}
	g.Peak = (count*light.sum - shape.sum*total) / (count*model.sum - shape.sum*shape.sum)
	g.Level = (total - g.Peak*shape.sum) / count
	// The fit is best when the image has the Gaussian's own moments under its weight. Those are summed and not
	// taken from the closed form, which fails for a spot that is undersampled or cut by the edge.
	sum := light.sum - g.Level*shape.sum
	for i, n := range m.Shape.Extent() {
		g.Centre[i] += 2 * ((light.first[i]-g.Level*shape.first[i])/sum - model.first[i]/model.sum)
		for j := range i + 1 {
			c := g.Covariance[i][j] + 2*((light.second[i][j]-g.Level*shape.second[i][j])/sum-model.second[i][j]/model.sum)
			g.Covariance[i][j], g.Covariance[j][i] = c, c
		}
		if n == 1 {
			g.Covariance[i][i] = 1
		}
	}
	// Planes may lie further apart than a PSF is deep.
	g.Covariance[0][0] = max(g.Covariance[0][0], 0.25)
	return g
}

// Core fits a Gaussian to the brightest part of an image.
func Core(m volume.Image) (Gaussian, bool) {
	at := Brightest(m)
	return Fit(m, Round(at, 2), float64(max(m.Shape.Height, m.Shape.Width)))
}

// Shape samples the Gaussian over a box, with a peak of one and no level.
func (g Gaussian) Shape(box volume.Box) volume.Image {
	m, metric := volume.NewAt(box, 1), g.Metric()
	for p := range g.Box(2 * Window).Intersect(box).Points() {
		m.Data[m.Index(0, p)] = math.Exp(-metric(g.Offset(p)) / 2)
	}
	return m
}

// Likeness is the normalised correlation of an image and the Gaussian's shape.
func (g Gaussian) Likeness(m volume.Image) float64 {
	model := g.Shape(m.Box()).Data
	return floats.Dot(model, m.Data) / (floats.Norm(model, 2) * floats.Norm(m.Data, 2))
}
