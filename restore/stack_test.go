package restore

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/solver"
)

// widefield counts the photons of some spots in a stack.
func (b bench) widefield() (p Problem, truth, counts []float64) {
	blur, err := psf.Load("born-wolf:1.2,500nm,1.33,400x130x130nm,5x7x7", psf.Options{})
	if err != nil {
		b.Fatal(err)
	}
	scene, source := volume.New(volume.Shape{Components: 1, Depth: 4, Height: 12, Width: 96}), rand.NewPCG(3, 4)
	for at := range scene.Box().Points() {
		z, y, x := float64(at[0]-2), float64(at[1]%12-6), float64(at[2]%11-5)
		scene.Data[scene.Index(0, at)] = 10 + 2000*math.Exp(-2*z*z-(y*y+x*x)/3)
	}
	p.PSF = blur
	seen, err := engine.Observe(host.New(), scene, engine.Spec{PSF: p.blurOf(0)})
	if err != nil {
		b.Fatal(err)
	}
	for i, mean := range seen.Data {
		seen.Data[i] = distuv.Poisson{Lambda: mean, Src: source}.Rand()
	}
	p.Image = b.array("ZYX", []int{4, 12, 96}, seen.Data)
	return p, scene.Data, seen.Data
}

func TestAStackStopsOnceItHasSettled(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	p, truth, counts := b.widefield()
	o := Options{Prior: Hessian, Noise: Poisson, Margin: "1,2,2", Lambda: []float64{0.005}}
	whole, report := b.solve(p, o)
	if report.Status != solver.Converged || !(report.Change > 0 && report.Change <= stackChange) || report.Estimate.known() {
		t.Errorf("the solve ended as %+v", report.Outcome)
	}
	miss := floats.Distance(whole, truth, 2)
	if before := floats.Distance(counts, truth, 2); miss > 0.75*before {
		t.Errorf("the error went from %v to %v", before, miss)
	}
	settledAfter := report.Iterations

	small, err := OpenDevice(DeviceOptions{Backend: CPU, Memory: 700 << 10})
	if err != nil {
		t.Fatal(err)
	}
	tiled, report := bench{t, small}.solve(p, o)
	if apart := floats.Distance(tiled, whole, 2); report.Tiles < 2 || report.Status != solver.Converged || apart > miss/4 {
		t.Errorf("%d tiles ended as %s, %v from the whole, whose error is %v", report.Tiles, report.Status, apart, miss)
	}

	o.Solver = solver.Settings{Tol: new(1e-9), MaxIter: 2 * settledAfter}
	if _, report := b.solve(p, o); report.Change != 0 || report.Status != solver.MaxIter {
		t.Errorf("with a tolerance the solve ended as %+v", report.Outcome)
	}
}
