package blind

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/psf/internal/spot"
)

// terms is the number of smooth functions of frequency that make up the logarithm of a sharp scene's spectrum.
const terms = 10

// bin is one frequency of a spectrum.
type bin struct {
	fy, fx, power float64
	basis         [terms]float64
}

// scene holds the coefficients of the terms, and then the logarithm of the noise's power.
type scene [terms + 1]float64

// likelihood scores blurs by Whittle's approximation: each bin's power is an independent, exponential draw about
// scene x transfer + noise. The scene's spectrum may be any smooth function, so only zeros are evidence of a blur.
type likelihood struct {
	bins []bin
	// resolution is the width of the window's own spectrum, in cycles per pixel.
	resolution float64
}

// newLikelihood keeps about so many bins: all the low ones, where a long blur leaves its mark, and a draw of the rest.
func newLikelihood(s spectrum, count int) likelihood {
	l := likelihood{resolution: 0.6 / float64(min(s.height, s.width))}
	random := rand.New(rand.NewPCG(1, 1))
	// The chance of keeping a bin is dense/radius. Over half of the plane that keeps about 1.76 dense of them.
	dense := float64(count) / (1.76 * float64(len(s.power)))
	if 2*count >= len(s.power) {
		dense = 1
	}
	for i, power := range s.power[:(s.height/2+1)*s.width] {
		fy, fx := frequency(i/s.width, s.height), frequency(i%s.width, s.width)
		r := math.Hypot(fy, fx)
		if r < 5*l.resolution || fy == 0 && fx < 0 || random.Float64()*r > dense {
			continue
		}
		t := math.Log(laplacian(fy, fx)) / 4
		sin, cos := math.Sincos(2 * math.Atan2(fy, fx))
		l.bins = append(l.bins, bin{fy, fx, power, [terms]float64{
			1, t, t * t, cos, sin, cos*cos - sin*sin, 2 * sin * cos, 10 * r * r, 10 * r * r * cos, 10 * r * r * sin,
		}})
	}
	return l
}

// start is a scene that falls as the square of the frequency, over the noise of the highest frequencies.
func (l likelihood) start() (s scene) {
	var low, high []float64
	for _, b := range l.bins {
		if r := math.Hypot(b.fy, b.fx); r > 0.4 {
			high = append(high, b.power)
		} else if r < 0.1 {
			low = append(low, b.power*laplacian(b.fy, b.fx))
		}
	}
	s[0], s[1], s[terms] = math.Log(spot.UpperMedian(low)), -4, math.Log(spot.UpperMedian(high))
	return s
}

// tail is the shape of the Lomax distribution that stands in for the exponential. Its heavy tail allows the few bright
// bins of straight edges and patterns.
const tail = 5

// cost is the negative logarithm of the likelihood.
func (l likelihood) cost(transfer []float64, s scene) (sum float64) {
	noise := math.Exp(s[terms])
	for i := range l.bins {
		b := &l.bins[i]
		mean := transfer[i]*math.Exp(floats.Dot(b.basis[:], s[:terms])) + noise
		sum += math.Log(mean) + (tail+1)*math.Log1p(b.power/(tail*mean))
	}
	return sum
}

// fit improves a scene by at most so many steps of Fisher scoring, and returns it with its cost.
func (l likelihood) fit(transfer []float64, s scene, steps int) (scene, float64) {
	cost := l.cost(transfer, s)
	for range steps {
		step, before := l.step(transfer, s), cost
		for length := 1.0; length > 0.01; length /= 3 {
			trial := s
			floats.AddScaled(trial[:], length, step[:])
			if c := l.cost(transfer, trial); c < cost {
				s, cost = trial, c
				break
			}
		}
		if before-cost < 0.2 {
			break
		}
	}
	return s, cost
}

func (l likelihood) step(transfer []float64, s scene) (step scene) {
	const n = terms + 1
	var information [n * n]float64
	var score, slope scene
	noise := math.Exp(s[terms])
	for i := range l.bins {
		b := &l.bins[i]
		signal := transfer[i] * math.Exp(floats.Dot(b.basis[:], s[:terms]))
		mean := signal + noise
		floats.ScaleTo(slope[:terms], signal/mean, b.basis[:])
		slope[terms] = noise / mean
		residual := (tail+1)*b.power/(tail*mean+b.power) - 1
		for j, d := range slope {
			score[j] += residual * d
			for k := j; k < n; k++ {
				information[j*n+k] += d * slope[k]
			}
		}
	}
	for j := range n {
		information[j*n+j] += 0.1 // Terms that the noise hides stay where they are.
	}
	var factors mat.Cholesky
	if factors.Factorize(mat.NewSymDense(n, information[:])) {
		// A poorly conditioned step is only tried.
		_ = factors.SolveVecTo(mat.NewVecDense(n, step[:]), mat.NewVecDense(n, score[:]))
	}
	floats.Scale((tail+2.0)/tail, step[:])
	return step
}
