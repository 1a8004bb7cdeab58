package engine

import (
	"context"
	"time"

	"gonum.org/v1/gonum/floats"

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

// hazy reports a stack that is lit from beyond its margin.
func (s Spec) hazy() bool { return s.Narrow() && s.PSF.Shape.Depth > 1 && s.Factor <= 1 }

// forSurvey returns the survey's model and settings. A prior would nearly double its cost, and the haze is smooth without one.
func (s Spec) forSurvey(limit time.Duration) (Spec, solver.Settings) {
	s.Prior, s.Margin = NoPrior{}, nil
	for bin := 1; bin < surveyBin; bin *= 2 {
		s = s.binned()
	}
	return s, solver.Settings{Tol: new(0.0), MaxIter: surveyIterations, MaxTime: limit / 4, Restart: solver.NoRestart}
}

// surveyCost is the survey's memory, which is given back before the solve. It is zero where that surely takes more.
func surveyCost(backend compute.Backend, l Layout, spec Spec) compute.Cost {
	narrow, extent := spec.Unknowns(l.Shape), l.Shape.Extent()
	if spec.Margin = nil; 4*spec.Unknowns(l.Shape) < 3*narrow*surveyBin*surveyBin {
		return compute.Cost{}
	}
	l.Shape = l.Shape.WithExtent([3]int{extent[0], (extent[1]-1)/surveyBin + 1, (extent[2]-1)/surveyBin + 1})
	spec, settings := spec.forSurvey(0)
	return Footprint(backend, l, spec, settings)
}

// surveyed returns the haze in a folded observation, still binned, and the domain as the survey saw it, less its noise.
func surveyed(ctx context.Context, backend compute.Backend, o Observation, spec Spec, limit time.Duration) (haze, scene Image, err error) {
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
	scene = enlarged(softened(x), surveyBin, fine.domainBox())
	clearWithin(x, volume.BoxAt(fine.domainBox().Min, fine.forward.Window), spec.surround())
	m.space.send(m.primal.x.image, m.primal.units, x.Data)
	if haze, err = m.Fitted(); err != nil {
		return haze, scene, err
	}
	for i, v := range haze.Data {
		haze.Data[i] = max(v-spec.surround(), 0)
	}
	return haze, scene, nil
}

// softened filters an image by (1, 2, 1)/4 along each axis. The samples at the ends are repeated.
func softened(x Image) Image {
	stride := len(x.Data) / x.Shape.Components
	for _, size := range x.Shape.Extent() {
		stride /= size
		from := x.Data
		x.Data = make([]float64, len(from))
		for line := 0; line < len(from); line += stride {
			at := line / stride % size
			before, after := from[line-stride*min(at, 1):], from[line+stride*min(size-1-at, 1):]
			for i, v := range from[line:][:stride] {
				x.Data[line+i] = (before[i] + 2*v + after[i]) / 4
			}
		}
	}
	return x
}

// clearWithin sets to a level as much of each binned sample as lies in a box of the fine grid.
func clearWithin(x Image, fine volume.Box, level float64) {
	within := func(axis, at int) float64 {
		return float64(max(min((at+1)*surveyBin, fine.Max[axis])-max(at*surveyBin, fine.Min[axis]), 0)) / surveyBin
	}
	x.Visit(x.Box().Slab(0, fine.Min[0], fine.Max[0]), func(_ int, p [3]int, row []float64) {
		for i, v := range row {
			row[i] += within(1, p[1]) * within(2, p[2]+i) * (level - v)
		}
	})
}

// behind returns the observation that is left to explain, given a binned haze.
func (s Spec) behind(haze Image, o Observation) Observation {
	return s.less(enlarged(haze, surveyBin, o.Data.Shape.Box()), o)
}

// less takes a known part of Ax out of an observation, in that part's memory.
func (s Spec) less(known Image, o Observation) Observation {
	rest := known.Placed(o.Data.Origin)
	if !s.Term().Counts {
		floats.SubTo(rest.Data, o.Data.Data, rest.Data)
		o.Data = rest
		return o
	}
	for i := range rest.Data {
		rest.Data[i] += s.Sample(&o, i).Background
	}
	o.Background = rest
	return o
}

// throughHaze adds the model's haze, or its sky, to the rows of Ax that a visitor sees.
func (m *Model) throughHaze(visit volume.RowVisitor) volume.RowVisitor {
	if m.haze.Empty() {
		return func(c int, p [3]int, row []float64) {
			m.addSky(c, p, row)
			visit(c, p, row)
		}
	}
	var plane Image
	return func(c int, p [3]int, row []float64) {
		if plane.Empty() || plane.Origin[0] != p[0] {
			box := m.plan.Shape.Box().Plane(0, p[0])
			plane = enlarged(m.haze, surveyBin, box).Placed(box.Min)
		}
		floats.Add(row, plane.Row(c, p, len(row)))
		visit(c, p, row)
	}
}
