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

// A stack's slowest errors are broad across the plane: a microscope hardly tells at what depth such light
// arose. They are found as well on a grid that is binned across the plane, where an iteration costs a
// quarter, and that solve starts from a coarser one still (cascadic multigrid; Bornemann and Deuflhard, 1996).

// leastCoarseSide is the shortest side of the coarsest grid.
const leastCoarseSide = 12

// coarseIterations bounds the solve on each grid, from the one that is binned by two. Each then costs at
// most fifteen iterations of the full size.
var coarseIterations = [...]int{60, 200, 400}

// coarsener is a prior that has a counterpart for samples twice as wide and high.
type coarsener interface {
	coarser() Prior
}

// NewStarted is New, with a blurred stack solved on coarser grids first. They give the haze from beyond a narrow
// margin, and a start. A solver that is named keeps to its paper and starts from the data.
func NewStarted(ctx context.Context, backend compute.Backend, o Observation, spec Spec, settings solver.Settings) (*Model, error) {
	o, err := checked(o, spec, settings)
	if err != nil {
		return nil, err
	}
	if !spec.hazy() {
		return newOnGrid(ctx, backend, o, spec, settings, 0, Image{})
	}
	haze, start, err := surveyed(ctx, backend, o, spec, settings.MaxTime)
	if err != nil {
		return nil, err
	}
	if !automatic(settings) {
		start = Image{}
	}
	o = spec.behind(haze, o)
	debug.FreeOSMemory() // On a processor the model is about to take the same memory.
	m, err := newOnGrid(ctx, backend, o, spec, settings, 0, start)
	if err == nil {
		m.haze = haze
	}
	return m, err
}

// newOnGrid takes a folded observation that has been binned so many times, and a start for want of a better one.
// A solve that stops by its change forgoes the cascade, which would fit the PSF's errors in those broad modes.
func newOnGrid(
	ctx context.Context, backend compute.Backend, o Observation, spec Spec, settings solver.Settings, level int, start Image,
) (*Model, error) {
	if level < len(coarseIterations) && automatic(settings) && settings.Change == 0 && startsCoarse(o.Data.Shape, spec) {
		rough := solver.Settings{Tol: settings.Tol, MaxIter: coarseIterations[level], MaxTime: settings.MaxTime / 4}
		coarse, err := newOnGrid(ctx, backend, o.binned(), spec.binned(), rough, level+1, Image{})
		if err != nil {
			return nil, err
		}
		x, err := coarse.solvedDomain(ctx)
		if coarse.Release(); err != nil {
			return nil, err
		}
		start = enlarged(x, 2, geometryOf(o.Data.Shape, spec).domainBox())
	}
	return newModel(backend, o, spec, settings, start)
}

func startsCoarse(data compute.Shape, s Spec) bool {
	_, able := s.Penalty().(coarsener)
	return able && s.PSF.Shape.Depth > 1 && data.Depth > 1 && s.Factor <= 1 && min(data.Height, data.Width) >= 2*leastCoarseSide
}

// solvedDomain solves a model and returns its Domain, counted from the corner of the view.
func (m *Model) solvedDomain(ctx context.Context) (Image, error) {
	if _, err := m.Solve(ctx); err != nil {
		return Image{}, err
	}
	x, _, err := m.Domain()
	return x.Placed(m.plan.geometry.domainBox().Min), err
}

// enlarged interpolates a binned image over a box of the fine grid. Both grids start at the corner of the view.
func enlarged(x Image, bin int, fine volume.Box) Image {
	var across [3][][]tap
	for axis := 1; axis < 3; axis++ {
		last := x.Shape.Extent()[axis] - 1
		for i := fine.Min[axis]; i < fine.Max[axis]; i++ {
			at := min(max((float64(i)+0.5)/float64(bin)-0.5-float64(x.Origin[axis]), 0), float64(last))
			left, share := math.Modf(at)
			across[axis] = append(across[axis], []tap{{int(left), 1 - share}, {min(int(left)+1, last), share}})
		}
	}
	return mixed(x.Crop(x.Box().Slab(0, fine.Min[0], fine.Max[0])), across[1], across[2])
}

// binned is the same model for means of two by two samples, at a quarter of the objective.
func (s Spec) binned() Spec {
	// Both the scene and the data are binned, which blurs the PSF by a triangle.
	var across [3][][]tap
	for axis := 1; axis < 3; axis++ {
		size := s.PSF.Shape.Extent()[axis]
		for j, reach := 0, (size/2+1)/2; j <= 2*reach; j++ {
			centre := size/2 + 2*(j-reach)
			taps := []tap{{centre - 1, 0.5}, {centre, 1}, {centre + 1, 0.5}}
			across[axis] = append(across[axis], slices.DeleteFunc(taps, func(t tap) bool { return t.at < 0 || t.at >= size }))
		}
	}
	s.ComponentPSFs = slices.Clone(s.ComponentPSFs)
	for k, taps := range s.ComponentPSFs {
		s.ComponentPSFs[k] = mixed(Image{Shape: s.PSF.Shape, Data: taps}, across[1], across[2]).Data
	}
	s.PSF = mixed(s.PSF, across[1], across[2])
	if prior, able := s.Stated().(coarsener); able {
		s.Prior = prior.coarser()
	}
	if m := s.Margin; m != nil {
		s.Margin = &[3]int{m[0], (m[1] + 1) / 2, (m[2] + 1) / 2}
	}
	return s
}

// binned averages the known samples in blocks of two by two. A block with a censored sample is censored.
func (o Observation) binned() Observation {
	shape := o.Data.Shape
	coarse := shape.WithExtent([3]int{shape.Depth, (shape.Height + 1) / 2, (shape.Width + 1) / 2})
	out := o.Map(func(Image) Image { return volume.New(coarse) })
	known := make([]int, 0, 4)
	mean := func(values []float64, f func(float64) float64) (sum float64) {
		for _, i := range known {
			sum += f(values[i])
		}
		return sum / float64(max(len(known), 1))
	}
	same := func(v float64) float64 { return v }
	for row := range coarse.Len() / coarse.Width {
		plane, top := row/coarse.Height, 2*(row%coarse.Height)
		for column := range coarse.Width {
			known = known[:0]
			for y := top; y < min(top+2, shape.Height); y++ {
				for x := 2 * column; x < min(2*column+2, shape.Width); x++ {
					if i := (plane*shape.Height+y)*shape.Width + x; finite(o.Data.Data[i]) {
						known = append(known, i)
					}
				}
			}
			at := row*coarse.Width + column
			if out.Data.Data[at] = mean(o.Data.Data, same); len(known) == 0 {
				out.Data.Data[at] = math.NaN()
			}
			if !o.Background.Empty() {
				out.Background.Data[at] = mean(o.Background.Data, same)
			}
			if !o.Weight.Empty() {
				weight := mean(o.Weight.Data, math.Abs)
				if mean(o.Weight.Data, same) < weight {
					weight = -weight
				}
				out.Weight.Data[at] = weight
			}
		}
	}
	return out
}

// tap is the share that one row or column has in another.
type tap struct {
	at    int
	share float64
}

// mixed returns the image whose rows and columns are sums of those of another.
func mixed(im Image, rows, columns [][]tap) Image {
	out := volume.New(im.Shape.WithExtent([3]int{im.Shape.Depth, len(rows), len(columns)}))
	line := make([]float64, im.Shape.Width)
	for row := range out.Shape.Len() / len(columns) {
		clear(line)
		for _, t := range rows[row%len(rows)] {
			for x, v := range im.Data[(row/len(rows)*im.Shape.Height+t.at)*len(line):][:len(line)] {
				line[x] += t.share * v
			}
		}
		for x, taps := range columns {
			sum := 0.0
			for _, t := range taps {
				sum += t.share * line[t.at]
			}
			out.Data[row*len(columns)+x] = sum
		}
	}
	return out
}
