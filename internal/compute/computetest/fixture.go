package computetest

import (
	"hash/crc32"
	"math"
	"math/rand/v2"

	"github.com/gpufista/gpufista/internal/compute"
)

// fixture is one running check.
type fixture struct {
	scope
	Backend compute.Backend
	size    Size
	// arena holds the buffers and operators of the case.
	arena compute.Arena
	// Rand is seeded by the name of the case.
	Rand *rand.Rand
	seed uint64
}

// Case runs a subtest. At its end the arena is released; the case fails if any other
// buffer is left, or if the backend holds an error.
func (f *fixture) Case(name string, check func(*fixture)) {
	f.run(name, func(t scope) {
		b, seed := f.Backend, 31*f.seed+uint64(crc32.ChecksumIEEE([]byte(name)))
		before := b.Stats().LiveBuffers
		nested := &fixture{scope: t, Backend: b, size: f.size, Rand: rand.New(rand.NewPCG(seed, 0)), seed: seed}
		check(nested)
		nested.arena.Release()
		if err := b.Wait(); err != nil {
			t.Errorf("the backend failed: %v", err)
			b.Reset()
		}
		if leaked := b.Stats().LiveBuffers - before; leaked != 0 {
			t.Errorf("%d buffers leaked", leaked)
		}
	})
}

// Shape builds a shape from components, depth, height and width.
func Shape(channels, depth, height, width int) compute.Shape {
	return compute.Shape{Components: channels, Depth: depth, Height: height, Width: width}
}

// Shapes returns awkward shapes: single rows and columns, primes, widths around a vector's, volumes,
// colour, and one that spans many groups.
func (f *fixture) Shapes() []compute.Shape {
	return sized(f, []compute.Shape{
		Shape(1, 1, 1, 1), Shape(1, 1, 1, 17), Shape(1, 1, 17, 1), Shape(1, 1, 15, 19), Shape(1, 3, 4, 5), Shape(3, 1, 3, 5),
	}, []compute.Shape{
		Shape(1, 1, 33, 31), Shape(1, 1, 5, 16), Shape(1, 1, 8, 64), Shape(1, 7, 9, 5), Shape(1, 5, 1, 1),
		Shape(3, 1, 13, 33), Shape(2, 3, 5, 18), Shape(1, 1, 131, 257),
	})
}

// Each runs a case for each shape.
func (f *fixture) Each(shapes []compute.Shape, check func(*fixture, compute.Shape)) {
	for _, s := range shapes {
		f.Case(s.String(), func(f *fixture) { check(f, s) })
	}
}

// Uniform returns n numbers between lo and hi. They are exact in float32, so an upload loses nothing.
func (f *fixture) Uniform(n int, lo, hi float64) []float64 {
	data := make([]float64, n)
	for i := range data {
		data[i] = float64(float32(lo + (hi-lo)*f.Rand.Float64()))
	}
	return data
}

// Zeros returns a new buffer that lives until the case ends.
func (f *fixture) Zeros(s compute.Shape) compute.Buffer { return f.arena.Buffer(f.Backend, s) }

// Buffer is Zeros with data uploaded.
func (f *fixture) Buffer(s compute.Shape, data []float64) compute.Buffer {
	buf := f.Zeros(s)
	f.Backend.Upload(buf, data)
	return buf
}

// Read downloads a buffer.
func (f *fixture) Read(buf compute.Buffer) []float64 {
	data := make([]float64, buf.Shape().Len())
	f.succeed(f.Backend.Download(data, buf))
	return data
}

// Wait makes the pending sums valid.
func (f *fixture) Wait() { f.succeed(f.Backend.Wait()) }

// succeed fails the case on an error. The case goes on, since a backend that has failed does nothing more.
func (f *fixture) succeed(err error) {
	if err != nil {
		f.Errorf("%v", err)
	}
}

// Roundoff is the error of so many roundings of a number of the given size, on this backend.
func (f *fixture) Roundoff(roundings, size float64) float64 {
	return roundings * f.Backend.Info().Epsilon * math.Abs(size)
}

// Near fails unless got is within tolerance of want. A NaN matches only a NaN.
func (f *fixture) Near(what string, got, want, tolerance float64) {
	f.Helper()
	if !near(got, want, tolerance) {
		f.Errorf("%s = %.12g, want %.12g within %.3g", what, got, want, tolerance)
	}
}

// AllNear is Near for every sample. It names the first that differs.
func (f *fixture) AllNear(what string, got, want []float64, tolerance float64) {
	f.Helper()
	if len(got) != len(want) {
		f.Errorf("%s has %d samples, want %d", what, len(got), len(want))
		return
	}
	for i := range want {
		if !near(got[i], want[i], tolerance) {
			f.Errorf("%s[%d] = %.12g, want %.12g within %.3g", what, i, got[i], want[i], tolerance)
			return
		}
	}
}

func near(got, want, tolerance float64) bool {
	return got == want || math.Abs(got-want) <= tolerance || math.IsNaN(got) && math.IsNaN(want)
}
