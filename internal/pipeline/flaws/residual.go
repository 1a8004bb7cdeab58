package flaws

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

const (
	// blockSide is the side of the squares in which a residual is judged.
	blockSide = 16
	// fewestResiduals keeps a block that is mostly missing from being judged by a few samples.
	fewestResiduals = 32
	// A residual is doubtful where its root mean square exceeds so many standard deviations of the noise: in a
	// block, and overall. Chance explains 1.2 and 1.0; the rest allows for the prior's bias and the noise's estimate.
	blockLimit, overallLimit = 3, 1.5
)

// Misfit compares a residual with the noise. The zero value has seen nothing.
type Misfit struct {
	squares, samples float64
	// Blocks counts those that were judged, and Doubtful those that exceed the noise by far.
	Blocks, Doubtful int
	// Worst is the greatest root mean square of a block, in standard deviations of the noise, and Where that block.
	Worst float64
	Where volume.Box
}

// Blocks sums a box's residuals by block, as its rows arrive in order.
type Blocks struct {
	box volume.Box
	// squares and missing are summed down each column, over so many rows of the present blocks.
	squares, missing []float64
	rows             int
}

// NewBlocks returns empty sums for a box.
func NewBlocks(b volume.Box) *Blocks {
	return &Blocks{box: b, squares: make([]float64, b.Extent()[2]), missing: make([]float64, b.Extent()[2])}
}

// Add takes a row's squared residuals, over their variances, with NaN for the samples that have none. It may
// change them. It returns the misfit of the blocks that this row completes.
func (b *Blocks) Add(p [3]int, squares []float64) (m Misfit) {
	if math.IsNaN(floats.Sum(squares)) {
		for x, square := range squares {
			if math.IsNaN(square) {
				squares[x], b.missing[x] = 0, b.missing[x]+1
			}
		}
	}
	floats.Add(b.squares, squares)
	if b.rows++; (p[1]+1)%blockSide != 0 && p[1]+1 < b.box.Max[1] {
		return m
	}
	for left := p[2] - p[2]%blockSide; left < b.box.Max[2]; left += blockSide {
		where := volume.BoxAt([3]int{p[0], p[1] - p[1]%blockSide, left}, [3]int{1, blockSide, blockSide}).Intersect(b.box)
		first, end := where.Min[2]-p[2], where.Max[2]-p[2]
		block := Misfit{squares: floats.Sum(b.squares[first:end]), samples: float64(b.rows*(end-first)) - floats.Sum(b.missing[first:end])}
		if block.samples >= fewestResiduals {
			block.Worst, block.Where = block.RMS(), where
			block.Blocks, block.Doubtful = 1, one(block.Worst > blockLimit)
		}
		m.Add(block)
	}
	clear(b.squares)
	clear(b.missing)
	b.rows = 0
	return m
}

// Add joins the misfit of other samples to m.
func (m *Misfit) Add(other Misfit) {
	m.squares, m.samples = m.squares+other.squares, m.samples+other.samples
	m.Blocks, m.Doubtful = m.Blocks+other.Blocks, m.Doubtful+other.Doubtful
	if other.Worst > m.Worst {
		m.Worst, m.Where = other.Worst, other.Where
	}
}

// RMS is the root mean square of the whole residual, in standard deviations of the noise.
func (m Misfit) RMS() float64 { return math.Sqrt(m.squares / m.samples) }

// Fits reports that noise explains the residual, everywhere and overall.
func (m Misfit) Fits() bool { return m.Doubtful == 0 && !(m.RMS() > overallLimit) }
