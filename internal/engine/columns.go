package engine

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/hugepage"
	"github.com/gpufista/gpufista/internal/sys/parallel"
	"github.com/gpufista/gpufista/internal/volume"
)

const (
	// largestEntry leaves float64 room for sums of squares.
	largestEntry = 1e140
	// A matrix whose columns are longer than safeNorm, or shorter than its inverse, is scaled: float32 has
	// to hold the fourth power of that length.
	safeNorm = 1 << 16
)

// measuredMatrix is the caller's matrix divided by scale.
type measuredMatrix struct {
	compute.Matrix
	scale float64
	// norms holds the squared norm of each column, and total their sum.
	norms []float64
	total float64
}

func measureColumns(x compute.Matrix) (measuredMatrix, error) {
	m := measuredMatrix{Matrix: x, scale: 1, norms: squaredNorms(x)}
	if j := slices.IndexFunc(m.norms, func(n float64) bool { return !volume.Finite(n) }); j >= 0 {
		return m, UnusableColumn(x, j)
	}
	if longest := math.Sqrt(slices.Max(m.norms)); longest > safeNorm || longest < 1.0/safeNorm {
		m.scale = powerOfTwo(longest)
		m.Data = hugepage.Make[float64](len(x.Data))
		floats.ScaleTo(m.Data, 1/m.scale, x.Data)
		floats.Scale(1/(m.scale*m.scale), m.norms)
	}
	m.total = floats.Sum(m.norms)
	return m, nil
}

// squaredNorms cuts the rows into the same shares on every machine, so that the sums are the same too.
func squaredNorms(x compute.Matrix) []float64 {
	const shares = 8
	parts := parallel.Collect(shares, 1, func(share, _ int) []float64 {
		norms := make([]float64, x.Columns)
		for row := x.Rows * share / shares; row < x.Rows*(share+1)/shares; row++ {
			for j, v := range x.Data[row*len(norms):][:len(norms)] {
				norms[j] += v * v
			}
		}
		return norms
	})
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	return parts[0]
}

// UnusableColumn names the entry that keeps a column's sums from being finite.
func UnusableColumn(x compute.Matrix, column int) error {
	row := 0
	for row < x.Rows-1 && math.Abs(x.Data[row*x.Columns+column]) < largestEntry {
		row++
	}
	return fmt.Errorf("row %d, column %d of the matrix is %v", row+1, column+1, x.Data[row*x.Columns+column])
}
