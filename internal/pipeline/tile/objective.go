package tile

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/models"
)

// pointwise reports that F is a sum of terms that each see one sample and its next neighbours. Only
// then do the cores and their faces give F of the stitched image exactly.
func pointwise(spec models.Spec) bool { return direct(spec) && spec.Prior != models.Wavelet }

// variation gathers the differences of a row of pixels into their TV.
type variation struct {
	spec    models.Spec
	squares []float64
	total   float64
}

func (v *variation) rounded(t float64) float64 {
	if e := v.spec.Huber; t < e {
		return t * t / (2 * e)
	}
	return t - v.spec.Huber/2
}

// add takes in one channel's differences along one axis.
func (v *variation) add(axis int, here, next []float64) {
	w := weight(v.spec, axis)
	for i, x := range next {
		if d := w * (x - here[i]); v.spec.Anisotropic {
			v.total += v.rounded(math.Abs(d))
		} else {
			v.squares[i] += d * d
		}
	}
}

// take returns the TV of the row, weighted, and starts another.
func (v *variation) take() float64 {
	total := v.total
	for _, s := range v.squares {
		total += v.rounded(math.Sqrt(s))
	}
	v.total = 0
	clear(v.squares)
	return v.spec.Lambda * total
}

// objective is F of a core of a pointwise model, without the differences that leave it.
func objective(spec models.Spec, s solution, core volume.Box) float64 {
	return misfit(spec, s.x, s.input, core) + penalty(spec, s.x, core, core)
}

// ownView is a core's part of the objective of any other model, as its own window sees it: domain is
// the window's solution, and fitted what that predicts. What lies around the image counts for the
// cores at its edges.
func (g geometry) ownView(spec models.Spec, domain, fitted volume.Image, in input, core volume.Box) float64 {
	owned, all := core.Scaled(g.factor), domain.Box()
	for axis, n := range g.extent {
		if core.Min[axis] == 0 {
			owned.Min[axis] = all.Min[axis]
		}
		if core.Max[axis] == n {
			owned.Max[axis] = all.Max[axis]
		}
	}
	return misfit(spec, fitted, in, core) + penalty(spec, domain, owned, all)
}

// misfit sums the data term over a box.
func misfit(spec models.Spec, fitted volume.Image, in input, over volume.Box) (total float64) {
	width := over.Extent()[2]
	for c := range fitted.Shape.Components {
		for p := range over.Rows() {
			var background []float64
			if !in.background.Empty() {
				background = in.background.Row(c, p, width)
			}
			total += cpu.Misfit(spec.Fidelity, fitted.Row(c, p, width), in.data.Row(c, p, width), spec.Background, background)
		}
	}
	return total
}

// penalty sums the prior and the ridge over a box. TV's differences stay within the limit.
func penalty(spec models.Spec, x volume.Image, over, limit volume.Box) (total float64) {
	switch {
	case hasTV(spec):
		total = totalVariation(spec, x, over, limit)
	case spec.Prior == models.Wavelet && spec.Lambda > 0:
		total = spec.Lambda * waveletNorm(spec, x, over)
	}
	if spec.Ridge == 0 && spec.Prior != models.L1 {
		return total
	}
	for c := range x.Shape.Components {
		for p := range over.Rows() {
			row := x.Row(c, p, over.Extent()[2])
			total += spec.Ridge * floats.Dot(row, row) / 2
			if spec.Prior == models.L1 {
				total += spec.Lambda * floats.Norm(row, 1)
			}
		}
	}
	return total
}

func totalVariation(spec models.Spec, x volume.Image, over, limit volume.Box) (total float64) {
	width := over.Extent()[2]
	tv := variation{spec: spec, squares: make([]float64, width)}
	for p := range over.Rows() {
		for c := range x.Shape.Components {
			row := x.Row(c, p, min(width+1, limit.Max[2]-p[2]))
			tv.add(2, row, row[1:])
			for axis := range 2 {
				if p[axis]+1 < limit.Max[axis] {
					tv.add(axis, row, x.Row(c, volume.Moved(p, axis, 1), width))
				}
			}
		}
		total += tv.take()
	}
	return total
}

// waveletNorm sums the magnitudes of the coefficients that stand for a box of x.
func waveletNorm(spec models.Spec, x volume.Image, over volume.Box) (total float64) {
	host, wavelet := cpu.New(), compute.Wavelet{Shape: x.Shape, Family: spec.WaveletFamily, Levels: spec.Levels}
	image, transformed, coefficients := host.NewBuffer(x.Shape), host.NewBuffer(x.Shape), volume.New(x.Shape)
	host.Upload(image, x.Data)
	host.NewWavelet(wavelet).Apply(transformed, image)
	if host.Download(coefficients.Data, transformed) != nil {
		return math.NaN()
	}
	for p := range coefficients.Box().Points() {
		level := min(1, spec.Levels)
		for level < spec.Levels && (volume.Box{Max: wavelet.Level(level).Extent()}).Holds(p) {
			level++
		}
		place := x.Origin
		for axis, side := range wavelet.Level(level).Extent() {
			place[axis] += p[axis] % side << level
		}
		for c := 0; c < x.Shape.Components && over.Holds(place); c++ {
			total += math.Abs(coefficients.At(c, p))
		}
	}
	return total
}
