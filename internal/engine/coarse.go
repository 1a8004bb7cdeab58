package engine

import (
	"context"
	"math"
	"runtime/debug"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// A stack's slowest modes have low lateral frequencies, at which a microscope hardly resolves depth (the
// missing cone). They are found as well on a grid that is binned across the plane, where an iteration costs a
// quarter, and that solve starts from a coarser one still (cascadic multigrid; Bornemann and Deuflhard, 1996).
// The same holds in a plane under a stiff prior, whose steps are too short to move the low frequencies.

// leastStiffness is where a smooth prior has taken out all that a grid of half the resolution cannot hold.
const leastStiffness = 0.3

// leastCoarseSide is the shortest side of the coarsest grid.
const leastCoarseSide = 12

// coarseIterations bounds the solve on each grid, from the one that is binned by two. Each then costs at
// most fifteen iterations of the full size.
var coarseIterations = [...]int{60, 200, 400}

// coarsener is a prior that has a counterpart for samples twice as wide and high.
type coarsener interface {
	coarser() Prior
}

// binnedWeights are the axis weights of such a counterpart.
func binnedWeights(w [3]float64) [3]float64 { return [3]float64{w[0], w[1] / 2, w[2] / 2} }

// NewStarted is New, with a blurred stack or a stiff problem solved on coarser grids first. They give the haze from beyond
// a narrow margin, and a start. A method that the caller named starts from the data, as in its paper.
func NewStarted(ctx context.Context, backend compute.Backend, o Observation, spec Spec, settings solver.Settings) (*Model, error) {
	o, err := checked(o, spec, settings)
	if err != nil {
		return nil, err
	}
	if !spec.hazy() {
		return newOnGrid(ctx, backend, o, spec, settings, 0, Image{})
	}
	haze, start, err := surveyHaze(ctx, backend, o, spec, settings.MaxTime)
	if err != nil {
		return nil, err
	}
	if !automatic(settings) {
		start = Image{}
	}
	o = spec.without(haze, o)
	debug.FreeOSMemory() // On a CPU device the model is about to need the survey's memory.
	m, err := newOnGrid(ctx, backend, o, spec, settings, 0, start)
	if err == nil {
		m.known = haze
	}
	return m, err
}

// newOnGrid takes a folded observation that has been binned level times. It uses start unless it solves a coarser grid.
func newOnGrid(
	ctx context.Context, backend compute.Backend, o Observation, spec Spec, settings solver.Settings, level int, start Image,
) (*Model, error) {
	if level < len(coarseIterations) && automatic(settings) && startsCoarse(o.Data.Shape, spec, settings) {
		rough := solver.Settings{Tol: settings.Tol, MaxIter: coarseIterations[level], MaxTime: settings.MaxTime / 4}
		coarse, err := newOnGrid(ctx, backend, o.binned(), spec.binned(), rough, level+1, Image{})
		if err != nil {
			return nil, err
		}
		x, err := coarse.solvedDomain(ctx)
		if coarse.Release(); err != nil {
			return nil, err
		}
		start = upsampled(x, 2, geometryOf(o.Data.Shape, spec).domainBox(), [3]int{}).Image()
	}
	return newModel(backend, o, spec, settings, start)
}

func startsCoarse(data compute.Shape, s Spec, settings solver.Settings) bool {
	_, able := s.Penalty().(coarsener)
	// A solve that stops early leaves the missing cone alone, since it would fit the PSF's errors there.
	slow := s.PSF.Shape.Depth > 1 && data.Depth > 1 && settings.Change == 0
	if prior, is := s.Penalty().(Spectral); is && s.Blurred() {
		slow = slow || prior.Stiffness(s.Lambda) > leastStiffness
	}
	return able && slow && s.Factor <= 1 && min(data.Height, data.Width) >= 2*leastCoarseSide
}

func (m *Model) solvedDomain(ctx context.Context) (Image, error) {
	if _, err := m.Solve(ctx); err != nil {
		return Image{}, err
	}
	return m.Domain()
}

// binned is the same model for means of two by two samples, at a quarter of the objective.
func (s Spec) binned() Spec {
	s.ComponentPSFs = slices.Clone(s.ComponentPSFs)
	for k, taps := range s.ComponentPSFs {
		s.ComponentPSFs[k] = halvedPSF(Image{Shape: s.PSF.Shape, Data: taps}).Data
	}
	s.PSF = halvedPSF(s.PSF)
	if prior, able := s.Stated().(coarsener); able {
		s.Prior = prior.coarser()
	}
	if m := s.Margin; m != nil {
		s.Margin = &[3]int{m[0], (m[1] + 1) / 2, (m[2] + 1) / 2}
	}
	return s
}

// binned averages the known samples in blocks of two by two, and places them at the point 0. A block with a censored
// sample is censored.
func (o Observation) binned() Observation {
	data, blocks := o.Data.Placed([3]int{}), volume.BlocksOf([3]int{1, 2, 2})
	coarse := o.Map(func(im Image) Image { return data.BlockMeans(blocks, func(i int) float64 { return im.Data[i] }) })
	if !o.Weight.Empty() {
		sizes := data.BlockMeans(blocks, func(i int) float64 { return math.Abs(o.Weight.Data[i]) })
		for i, size := range sizes.Data {
			if coarse.Weight.Data[i] < size {
				coarse.Weight.Data[i] = -size
			}
		}
	}
	coarse.Weight.FillMissing(0)
	coarse.Background.FillMissing(0)
	return coarse
}
