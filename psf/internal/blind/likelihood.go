package blind

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/internal/sys/order"
)

// terms is the number of smooth functions of frequency that make up the logarithm of a sharp scene's spectrum.
const terms = 10

// bin is one frequency of a spectrum.
type bin struct {
	fy, fx, power float64
	basis         [terms]float64
	// blocks is the logarithm of the spectrum of block artefacts, up to a scale.
	blocks float64
}

// blockSpectrum is that logarithm along one axis. The quantisation error of JPEG is smooth within each block of 8
// pixels and jumps between them, so its spectrum is flat up to 1/16 cycle per pixel and then falls as a step's does.
func blockSpectrum(f float64) float64 {
	sin, knee := math.Sin(math.Pi*f), math.Sin(math.Pi/16)
	return math.Log((1 + knee*knee) / (sin*sin + knee*knee))
}

// scene holds the coefficients of the terms, and then two for the noise.
type scene [terms + 2]float64

// The logarithm of the noise's power is scene[noiseLevel] + scene[blockiness]*bin.blocks. White noise has a
// blockiness of 0, and that of a JPEG about 1.
const (
	noiseLevel = terms
	blockiness = terms + 1
)

// powers returns the expected power of the sharp scene and of the noise in a bin.
func (s *scene) powers(b *bin) (sharp, noise float64) {
	return math.Exp(floats.Dot(b.basis[:], s[:terms])), math.Exp(s[noiseLevel] + s[blockiness]*b.blocks)
}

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
		fy, fx := s.frequency(i)
		r := math.Hypot(fy, fx)
		if r < 5*l.resolution || fy == 0 && fx < 0 || random.Float64()*r > dense {
			continue
		}
		t := math.Log(laplacian(fy, fx)) / 4
		sin, cos := math.Sincos(2 * math.Atan2(fy, fx))
		l.bins = append(l.bins, bin{fy, fx, power, [terms]float64{
			1, t, t * t, cos, sin, cos*cos - sin*sin, 2 * sin * cos, 10 * r * r, 10 * r * r * cos, 10 * r * r * sin,
		}, blockSpectrum(fy) + blockSpectrum(fx)})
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
	s[0], s[1], s[noiseLevel] = math.Log(order.Median(low)), -4, math.Log(order.Median(high))
	return s
}

// tail is the shape of the Lomax distribution that stands in for the exponential. Its heavy tail allows the few bright
// bins of straight edges and patterns.
const tail = 5

// cost is the negative logarithm of the likelihood, up to a constant.
func (l likelihood) cost(transfer []float64, s scene) (sum float64) {
	for i := range l.bins {
		b := &l.bins[i]
		sharp, noise := s.powers(b)
		mean := transfer[i]*sharp + noise
		sum += (tail+1)*math.Log(tail*mean+b.power) - tail*math.Log(tail*mean)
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
	const n = len(s)
	var information [n * n]float64
	var score, slope scene
	for i := range l.bins {
		b := &l.bins[i]
		sharp, noise := s.powers(b)
		mean := transfer[i]*sharp + noise
		floats.ScaleTo(slope[:terms], transfer[i]*sharp/mean, b.basis[:])
		slope[noiseLevel], slope[blockiness] = noise/mean, b.blocks*noise/mean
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
