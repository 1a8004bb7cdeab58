package engine

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// startLevel is the least level that counts start from, as a fraction of their mean.
const startLevel = 0.1

// start begins at the first of these at which F is finite: an image of the domain, unless that is empty; the data less the
// background; a flat image. A PSF with negative lobes may need the last, and Richardson-Lucy takes it by custom.
func (m *imaging) start(given Image) error {
	if !given.Empty() {
		m.send(m.x.image, m.units, given.Data)
		if feasible, err := m.begin(); feasible || err != nil {
			return err
		}
	}
	if m.settings.Method != solver.RichardsonLucy {
		m.setImage(m.signal())
		if feasible, err := m.begin(); feasible || err != nil {
			return err
		}
	}
	level := 0.0
	if m.term.Counts {
		level = m.units.inward(m.stats.mean)
	}
	m.fill(m.x.image, level)
	return m.mustBegin()
}

func (m *imaging) dataRows() rowSource { return m.dataUnits().rows(m.observed.Data.Data) }

// signal is the data less the background. Counts are kept clear of the barrier at zero.
func (m *imaging) signal() rowSource {
	data := m.dataRows()
	if !m.term.Counts {
		return data
	}
	least, factor := m.units.inward(startLevel*m.stats.mean), 1/m.units.scale
	if !m.spec.Penalised() && m.operator == nil {
		least = 0
	}
	return func(first int, z []float64) {
		data(first, z)
		for i := range z {
			if z[i] -= (m.sample(first+i).Background + m.units.centre) * factor; z[i] < least {
				z[i] = least
			}
		}
	}
}

// setImage sets x to an image of the data's shape, with its holes filled.
func (m *imaging) setImage(source rowSource) {
	if m.Missing {
		filled := volume.New(m.Shape)
		source(0, filled.Data)
		fillHoles(filled)
		source = units{scale: 1}.rows(filled.Data)
	}
	m.sendRows(m.x.image, m.geometry.spread(m.Shape, source))
}

// fillHoles replaces each NaN by the mean of the smallest block around it that holds data. Holes
// then start near their answer, instead of taking an iteration for each pixel of their width.
func fillHoles(im Image) {
	if im.Shape.Pixels() == 1 {
		im.FillMissing(0)
	}
	if !slices.ContainsFunc(im.Data, math.IsNaN) {
		return
	}
	coarse := im.BlockMeans(volume.BlocksOf([3]int{2, 2, 2}), func(i int) float64 { return im.Data[i] })
	fillHoles(coarse)
	im.Visit(im.Box(), func(c int, p [3]int, row []float64) {
		means := coarse.Row(c, [3]int{p[0] / 2, p[1] / 2, 0}, coarse.Shape.Width)
		for x, v := range row {
			if math.IsNaN(v) {
				row[x] = means[x/2]
			}
		}
	})
}
