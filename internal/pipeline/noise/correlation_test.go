package noise

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
)

// binomial is what the filter (1, 2, 1) leaves along Y, with a weak correlation along X and some banding.
var binomial = Correlation{Y: [Reach]float64{4.0 / 6, 1.0 / 6}, X: [Reach]float64{0.2}, Rows: 0.1, Columns: 0.05}

// at is, by definition, the correlation of two samples that lie dy rows and dx columns apart.
func (c Correlation) at(dy, dx int) float64 {
	atLag := func(lags [Reach]float64, lag int) float64 {
		if lag = max(lag, -lag); lag > Reach {
			return 0
		}
		return append([]float64{1}, lags[:]...)[lag]
	}
	r := (1 - c.Rows - c.Columns) * atLag(c.Y, dy) * atLag(c.X, dx)
	if dy == 0 {
		r += c.Rows
	}
	if dx == 0 {
		r += c.Columns
	}
	return r
}

func TestNeighboursShareTheirBanding(t *testing.T) {
	if y, x := binomial.AlongY(), binomial.AlongX(); math.Abs(y-binomial.at(1, 0))+math.Abs(x-binomial.at(0, 1)) > 1e-15 {
		t.Errorf("got %v along Y and %v along X", y, x)
	}
}

func TestCosinePowerIsTheVarianceOfEachCoefficient(t *testing.T) {
	const height, width = 6, 9
	for k, got := range binomial.CosinePower(height, width) {
		wave := func(i int) float64 {
			return compute.Cosine(height, k/width, i/width) * compute.Cosine(width, k%width, i%width)
		}
		want := 0.0
		for i := range height * width {
			for j := range height * width {
				want += wave(i) * wave(j) * binomial.at(i/width-j/width, i%width-j%width)
			}
		}
		if math.Abs(got-want) > 1e-12 {
			t.Errorf("coefficient %d has power %v, want %v", k, got, want)
		}
	}
}

func TestColourGivesTheCorrelation(t *testing.T) {
	const n = 400
	random, plane := rand.New(rand.NewPCG(1, 2)), make([]float64, n*n)
	for i := range plane {
		plane[i] = random.NormFloat64()
	}
	binomial.Colour(plane, n, random)
	for _, lag := range [][2]int{{0, 0}, {1, 0}, {2, 0}, {0, 1}, {1, 1}, {0, 30}, {30, 0}, {9, 9}} {
		got := 0.0
		for i, v := range plane {
			got += v * plane[(i/n+lag[0])%n*n+(i+lag[1])%n] / (n * n)
		}
		if want := binomial.at(lag[0], lag[1]); math.Abs(got-want) > 0.025 {
			t.Errorf("the covariance at lag %v is %.3f, want %.3f", lag, got, want)
		}
	}
}
