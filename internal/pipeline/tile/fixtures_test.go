package tile

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func flat(height, width int) volume.Shape {
	return volume.Shape{Components: 1, Depth: 1, Height: height, Width: width}
}

// scene samples the photograph, from 0 to 255. It drifts from plane to plane and from channel to channel.
func scene(shape volume.Shape) volume.Image {
	photo, im := sample.Camera(), volume.New(shape)
	for c := range shape.Components {
		for p := range im.Box().Points() {
			y := (p[1]*photo.Shape.Height/shape.Height + 4*p[0]) % photo.Shape.Height
			x := (p[2]*photo.Shape.Width/shape.Width + 9*c) % photo.Shape.Width
			im.Data[im.Index(c, p)] = photo.At(0, [3]int{0, y, x})
		}
	}
	return im
}

// skewPSF is a Gaussian that is tilted and off centre, so that no mistake of direction cancels.
func skewPSF(extent [3]int, sigma float64) volume.Image {
	psf, total := volume.NewAt(volume.Box{Max: extent}, 1), 0.0
	for p := range psf.Box().Points() {
		z, y, x := float64(p[0]-extent[0]/2), float64(p[1]-extent[1]/2)-0.3, float64(p[2]-extent[2]/2)
		psf.Data[psf.Index(0, p)] = math.Exp(-(z*z + y*y + x*x + x*y/2) / (2 * sigma * sigma))
		total += psf.At(0, p)
	}
	for i := range psf.Data {
		psf.Data[i] /= total
	}
	return psf
}

// problem is an image in memory, with its model.
type problem struct {
	data               volume.Image
	background, weight volume.Image
	spec               engine.Spec
	settings           solver.Settings
}

// observe degrades the scene as the model says. sigma is the deviation of Gaussian noise.
func observe(t testing.TB, shape volume.Shape, spec engine.Spec, sigma, tol float64) problem {
	t.Helper()
	data, err := engine.Observe(host.New(), scene(shape), spec)
	must(t, err)
	random := rand.New(rand.NewPCG(1, 2))
	for i, v := range data.Data {
		if spec.Fidelity == compute.Squares {
			data.Data[i] += sigma * random.NormFloat64()
		} else {
			data.Data[i] = distuv.Poisson{Lambda: max(v, 0.1) + spec.Background, Src: random}.Rand()
		}
	}
	return problem{data: data, spec: spec, settings: solver.Settings{Tol: &tol}}
}

// holed drops a share of the samples at random, and those in the boxes.
func (p problem) holed(share float64, holes ...volume.Box) problem {
	random := rand.New(rand.NewPCG(3, 4))
	for i := range p.data.Data {
		if random.Float64() < share {
			p.data.Data[i] = math.NaN()
		}
	}
	for _, hole := range holes {
		p.data.Fill(hole, math.NaN())
	}
	return p
}

func (p problem) observed() engine.Observation {
	return engine.Observation{Data: p.data, Background: p.background, Weight: p.weight}
}

func (p problem) whole(t testing.TB, b compute.Backend) (volume.Image, solver.Result) {
	t.Helper()
	m, err := engine.New(b, p.observed(), p.spec, p.settings)
	must(t, err)
	defer m.Release()
	result, err := m.Solve(t.Context())
	must(t, err)
	x, err := m.Result()
	must(t, err)
	return x, result
}

// objective asks a model that starts at x and takes no step. Its method need only work on the image itself.
func (p problem) objective(t testing.TB, x volume.Image) float64 {
	t.Helper()
	m, err := engine.New(host.New(), p.observed(), p.spec, solver.Settings{Method: solver.SAGE, S1: new(0.0), NoProjection: true, MaxIter: 1})
	must(t, err)
	defer m.Release()
	_, err = m.Solve(t.Context()) // An adaptive prior finds its pilot in the first solve.
	must(t, err)
	must(t, m.SetStart(x))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	result, err := m.Solve(cancelled)
	must(t, err)
	return result.Objective
}

// fraction is a budget of so much of what the whole problem takes.
func (p problem) fraction(b compute.Backend, share float64) Budget {
	whole := engine.Footprint(b, p.observed().Layout(), p.spec, p.settings)
	return Budget{Device: int64(share * float64(whole.Total))}
}

// staged is a problem as a job that writes to memory.
type staged struct {
	Job
	Setup
	result volume.Image
	writes atomic.Int64
	told   sync.Map
}

// notes joins what the user was told.
func (s *staged) notes() (all string) {
	for text := range s.told.Range {
		all += text.(string) + "\n"
	}
	return all
}

func (p problem) stage(t testing.TB, budget Budget, backends ...compute.Backend) *staged {
	t.Helper()
	data := p.data
	s := &staged{result: volume.NewAt(data.Box().Scaled(p.spec.Factor), p.data.Shape.Components)}
	s.result.Fill(s.result.Box(), math.NaN())
	s.Job = Job{
		Layout: engine.Layout{Shape: p.data.Shape, Background: !p.background.Empty(), Weighted: !p.weight.Empty()},
		Parts:  1, Model: func(int) engine.Spec { return p.spec }, Settings: p.settings, MayBeMissing: true,
		Read: func(_ int, b volume.Box) (engine.Observation, error) { return p.observed().Crop(b), nil },
		Write: func(_ int, b volume.Box, x volume.Image) (Tally, error) {
			s.writes.Add(1)
			s.result.Paste(x.Placed(b.Scaled(p.spec.Factor).Min))
			return Tally{Clipped: 1}, nil
		},
	}
	plan, err := NewPlan(&s.Job, backends, budget)
	must(t, err)
	s.Setup = Setup{
		Plan: plan, Backends: backends, Budget: budget, Journal: new(Journal), Progress: func(_, _ int) {},
		Planned: func(Plan) {}, Notify: func(text string) { s.told.Store(text, nil) },
	}
	return s
}

func (s *staged) finish(t testing.TB) Result {
	t.Helper()
	outcome, err := Run(t.Context(), &s.Job, s.Setup)
	must(t, err)
	if len(outcome.Parts) != 1 {
		t.Fatalf("the run did not finish: %+v", outcome)
	}
	return outcome.Parts[0]
}

// seamShows reports whether the difference of two images steps more across some seam, on average,
// than across any line away from them and than a tenth of a grey level. Edges of the scene show too, since no
// two solves stop at the same point.
func seamShows(a, b volume.Image, plan Plan, factor int) bool {
	x, y := a, b
	across, elsewhere := 0.0, 0.1
	for axis, side := range (volume.Box{Max: plan.Core}).Scaled(factor).Max {
		for at := 1; at < x.Box().Max[axis]; at++ {
			line, step := x.Box().Plane(axis, at), 0.0
			for p := range line.Points() {
				q := volume.Moved(p, axis, -1)
				step += math.Abs(x.At(0, p)-y.At(0, p)-x.At(0, q)+y.At(0, q)) / float64(line.Pixels())
			}
			if at%side == 0 {
				across = max(across, step)
			} else if (at+3)%side > 6 {
				elsewhere = max(elsewhere, step)
			}
		}
	}
	return across > elsewhere
}
