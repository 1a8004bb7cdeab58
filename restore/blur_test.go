package restore

import (
	"slices"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/backends"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/solver"
)

func (b bench) blurs(descriptions ...string) (blurs []*psf.PSF) {
	b.Helper()
	for _, description := range descriptions {
		blur, err := psf.Load(description, psf.Options{})
		if err != nil {
			b.Fatal(err)
		}
		blurs = append(blurs, blur)
	}
	return blurs
}

func TestEachChannelHasItsOwnPSF(t *testing.T) {
	const height, width = 12, 120
	b, samples := newBench(t), stripes(1, 2*height*width, width)
	blurs := b.blurs("gaussian:0.5", "gaussian:1.1")
	o := Options{Lambda: []float64{3}, Huber: 5, Solver: solver.Settings{Tol: new(1e-6)}}
	var want []float64
	for c, plane := range slices.Collect(slices.Chunk(samples, height*width)) {
		alone, _ := b.solve(Problem{Image: b.array("YX", []int{height, width}, plane), PSF: blurs[c]}, o)
		want = append(want, alone...)
	}
	p := Problem{Image: b.array("CYX", []int{2, height, width}, samples), PSFs: blurs}
	whole, report := b.solve(p, o)
	b.equal("whole", whole, want, 0)
	b.device.memory = report.DeviceBytes * 3 / 4
	tiled, report := b.solve(p, o)
	if b.equal("tiled", tiled, want, 1); report.Tiles < 4 {
		t.Errorf("%d tiles", report.Tiles)
	}
	p.PSFs = append(p.PSFs, blurs[0])
	if _, err := NewJob(t.Context(), p, o); err == nil {
		t.Error("three PSFs were accepted for two channels")
	}
}

// Anisotropic TV keeps the colours apart, so each can be checked alone.
func TestEachColourHasItsOwnPSF(t *testing.T) {
	const height, width = 9, 21
	b, samples := newBench(t), stripes(1, 3*height*width, width)
	blurs := b.blurs("gaussian:0.5", "gaussian:0.9", "disk:1")
	o := Options{Lambda: []float64{3}, Huber: 5, Anisotropic: true, Boundary: Reflect, Solver: solver.Settings{Tol: new(1e-7)}}
	interleaved, want := make([]float64, len(samples)), make([]float64, len(samples))
	for c, plane := range slices.Collect(slices.Chunk(samples, height*width)) {
		alone, _ := b.solve(Problem{Image: b.array("YX", []int{height, width}, plane), PSF: blurs[c]}, o)
		for i := range plane {
			interleaved[3*i+c], want[3*i+c] = plane[i], alone[i]
		}
	}
	rig.EachBackend(t, func(t *testing.T, backend compute.Backend) {
		b := newBench(t)
		b.device.adopt(backends.Set{Backends: []compute.Backend{backend}})
		got, _ := b.solve(Problem{Image: b.array("YXS", []int{height, width, 3}, interleaved), PSFs: blurs}, o)
		b.equal("the colours", got, want, 0.2)
	})
}
