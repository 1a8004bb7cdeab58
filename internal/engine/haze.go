package engine

import (
	"context"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// A thick specimen sends much light into a stack from beyond a narrow margin. It arrives out of focus, as a smooth
// haze, so a survey with the full margin finds its sources on a coarse grid. The solve then takes it as known.

const (
	// surveyBin is the side of the survey's samples, a power of two.
	surveyBin = 4
	// surveyIterations are enough to place small bright sources. Far more would go on to fit the PSF's errors.
	surveyIterations = 140
)

// hazy reports a stack that receives light from beyond its margin.
func (s Spec) hazy() bool { return s.Narrow() && s.PSF.Shape.Depth > 1 && s.Factor <= 1 }

// forSurvey returns the survey's model and settings. A prior would nearly double its cost, and the haze is smooth without one.
func (s Spec) forSurvey(limit time.Duration) (Spec, solver.Settings) {
	s.Prior, s.Margin = NoPrior{}, nil
	for bin := 1; bin < surveyBin; bin *= 2 {
		s = s.binned()
	}
	return s, solver.Settings{Tol: new(0.0), MaxIter: surveyIterations, MaxTime: limit / 4, Restart: solver.NoRestart}
}

// surveyCost is the survey's memory, which is freed before the solve. It is zero if the solve surely takes more.
func surveyCost(backend compute.Backend, l Layout, spec Spec) compute.Cost {
	narrow, extent := spec.Unknowns(l.Shape), l.Shape.Extent()
	spec.Margin = nil
	if binned := float64(spec.Unknowns(l.Shape)) / (surveyBin * surveyBin); binned < 0.75*float64(narrow) {
		return compute.Cost{}
	}
	l.Shape = l.Shape.WithExtent([3]int{extent[0], (extent[1]-1)/surveyBin + 1, (extent[2]-1)/surveyBin + 1})
	spec, settings := spec.forSurvey(0)
	return Footprint(backend, l, spec, settings)
}

// surveyHaze returns the haze in a folded observation, and the survey's solution over the domain, smoothed to serve as a start.
func surveyHaze(
	ctx context.Context, backend compute.Backend, o Observation, spec Spec, limit time.Duration,
) (haze *volume.Resampled, scene Image, err error) {
	fine := geometryOf(o.Data.Shape, spec)
	for bin := 1; bin < surveyBin; bin *= 2 {
		o = o.binned()
	}
	wide, settings := spec.forSurvey(limit)
	m, err := newModel(backend, o, wide, settings, Image{})
	if err != nil {
		return haze, scene, err
	}
	defer m.Release()
	x, err := m.solvedDomain(ctx)
	if err != nil {
		return haze, scene, err
	}
	scene = upsampled(softened(x), surveyBin, fine.domainBox(), [3]int{}).Image()
	// The haze is the light of the scene beyond the narrow domain, above the level that the solve assumes there.
	fillWithin(x, volume.BoxAt(fine.domainBox().Min, fine.forward.Window), spec.surround())
	m.space.send(m.primal.x.image, m.units, x.Data)
	light, err := m.Fitted()
	for i, v := range light.Data {
		light.Data[i] = max(v-spec.surround(), 0)
	}
	return upsampled(light, surveyBin, fine.view.Box(), [3]int{}), scene, err
}

// fillWithin sets to a level as much of each binned sample as lies in a box of the fine grid.
func fillWithin(x Image, fine volume.Box, level float64) {
	within := func(axis, at int) float64 {
		return float64(max(min((at+1)*surveyBin, fine.Max[axis])-max(at*surveyBin, fine.Min[axis]), 0)) / surveyBin
	}
	x.Visit(x.Box().Slab(0, fine.Min[0], fine.Max[0]), func(_ int, p [3]int, row []float64) {
		for i, v := range row {
			row[i] += within(1, p[1]) * within(2, p[2]+i) * (level - v)
		}
	})
}
