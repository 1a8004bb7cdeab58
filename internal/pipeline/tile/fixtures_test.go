package tile

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/solver"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func flat(height, width int) compute.Shape {
	return compute.Shape{Channels: 1, Depth: 1, Height: height, Width: width}
}

// scene samples the photograph, from 0 to 255. It drifts from plane to plane and from channel to channel.
func scene(shape compute.Shape) models.Image {
	photo, im := block{Image: sample.Camera()}, block{Image: models.NewImage(shape)}
	for c := range shape.Channels {
		for p := range im.box().points() {
			y := (p[1]*photo.Shape.Height/shape.Height + 4*p[0]) % photo.Shape.Height
			x := (p[2]*photo.Shape.Width/shape.Width + 9*c) % photo.Shape.Width
			im.Data[im.index(c, p)] = photo.at(0, [3]int{0, y, x})
		}
	}
	return im.Image
}

// skewPSF is a Gaussian that is tilted and off centre, so that no mistake of direction cancels.
func skewPSF(extent [3]int, sigma float64) models.Image {
	psf, total := newBlock(Box{Max: extent}, 1), 0.0
	for p := range psf.box().points() {
		z, y, x := float64(p[0]-extent[0]/2), float64(p[1]-extent[1]/2)-0.3, float64(p[2]-extent[2]/2)
		psf.Data[psf.index(0, p)] = math.Exp(-(z*z + y*y + x*x + x*y/2) / (2 * sigma * sigma))
		total += psf.at(0, p)
	}
	for i := range psf.Data {
		psf.Data[i] /= total
	}
	return psf.Image
}

// problem is an image in memory, with its model.
type problem struct {
	data     models.Image
	spec     models.Spec
	settings solver.Settings
}

// observe degrades the scene as the model says. sigma is the deviation of Gaussian noise.
func observe(t testing.TB, shape compute.Shape, spec models.Spec, sigma, tol float64) problem {
	t.Helper()
	data, err := models.Observe(cpu.New(), scene(shape), spec)
	must(t, err)
	random := rand.New(rand.NewPCG(1, 2))
	for i, v := range data.Data {
		if spec.Fidelity == compute.Squares {
			data.Data[i] += sigma * random.NormFloat64()
		} else {
			data.Data[i] = distuv.Poisson{Lambda: max(v, 0.1) + spec.Background, Src: random}.Rand()
		}
	}
	return problem{data, spec, solver.Settings{Tol: &tol}}
}

// holed drops a share of the samples at random, and those in the boxes.
func (p problem) holed(share float64, holes ...Box) problem {
	random := rand.New(rand.NewPCG(3, 4))
	for i := range p.data.Data {
		if random.Float64() < share {
			p.data.Data[i] = math.NaN()
		}
	}
	for _, hole := range holes {
		block{Image: p.data}.fill(hole, math.NaN())
	}
	return p
}

func (p problem) whole(t testing.TB, b compute.Backend) (models.Image, solver.Result) {
	t.Helper()
	m, err := models.New(b, p.data, p.spec, p.settings)
	must(t, err)
	defer m.Release()
	result, err := m.Solve(t.Context())
	must(t, err)
	x, err := m.Result()
	must(t, err)
	return x, result
}

func (p problem) objective(t testing.TB, x models.Image) float64 {
	t.Helper()
	f, err := models.Objective(cpu.New(), p.data, x, p.spec)
	must(t, err)
	return f
}

// fraction is a budget of so much of what the whole problem takes.
func (p problem) fraction(b compute.Backend, share float64) Budget {
	whole := models.Footprint(b, p.data.Shape, p.spec, p.settings, slices.ContainsFunc(p.data.Data, math.IsNaN))
	return Budget{Device: int64(share * float64(whole.Total))}
}

// staged is a problem as a job that writes to memory.
type staged struct {
	Job
	Setup
	result block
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
	data := block{Image: p.data}
	s := &staged{result: newBlock(data.box().scaled(p.spec.Factor), p.data.Shape.Channels)}
	s.result.fill(s.result.box(), math.NaN())
	s.Job = Job{
		Shape: p.data.Shape, Parts: []models.Spec{p.spec}, Settings: p.settings, MayBeMissing: true,
		Read: func(_ int, b Box) (models.Image, []float64, error) {
			var background block
			if p.spec.BackgroundImage != nil {
				background = block{Image: models.Image{Shape: p.data.Shape, Data: p.spec.BackgroundImage}}.crop(b)
			}
			return data.crop(b).Image, background.Data, nil
		},
		Write: func(_ int, b Box, x models.Image) (Tally, error) {
			s.writes.Add(1)
			s.result.paste(block{b.scaled(p.spec.Factor).Min, x}, s.result.box())
			return Tally{Clipped: 1}, nil
		},
	}
	plan, err := NewPlan(&s.Job, backends, budget)
	must(t, err)
	s.Setup = Setup{
		Plan: plan, Backends: backends, Budget: budget, Journal: new(Journal), Progress: func(_, _ int) {},
		Notify: func(text string) { s.told.Store(text, nil) },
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
func seamShows(a, b models.Image, plan Plan, factor int) bool {
	x, y := block{Image: a}, block{Image: b}
	across, elsewhere := 0.0, 0.1
	for axis, side := range (Box{Max: plan.Core}).scaled(factor).Max {
		for at := 1; at < x.box().Max[axis]; at++ {
			line, step := x.box().plane(axis, at), 0.0
			for p := range line.points() {
				q := moved(p, axis, -1)
				step += math.Abs(x.at(0, p)-y.at(0, p)-x.at(0, q)+y.at(0, q)) / float64(volume(line.Extent()))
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
