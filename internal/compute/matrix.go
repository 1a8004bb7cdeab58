package compute

import (
	"fmt"
	"runtime"

	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// Matrix describes a dense matrix in row-major order, which maps Vector(Columns) to Vector(Rows).
type Matrix struct {
	Rows, Columns int
	Data          []float64
	// ForRoundTrips asks for a RoundTripper, where the backend has one that suits the matrix.
	ForRoundTrips bool
}

// RoundTripper is a matrix that applies itself and its transpose in one pass over its entries.
type RoundTripper interface {
	// RoundTrip sets prediction to A src, and gradient to A'(prediction - observed). A nil observed is zero.
	RoundTrip(gradient, prediction, src, observed Buffer)
}

// Check reports why the matrix does not exist.
func (m Matrix) Check() error {
	if m.Rows < 1 || m.Columns < 1 || len(m.Data) != m.Rows*m.Columns {
		return fmt.Errorf("%d numbers do not make a matrix of %dx%d", len(m.Data), m.Rows, m.Columns)
	}
	return nil
}

// CopyColumns fills dst with the columns from `first` on, each `pitch` after the last. Backends keep a
// matrix by columns, so that a product can skip those it does not need.
func CopyColumns[T float32 | float64](dst []T, pitch int, m Matrix, first int) {
	// A band of rows fills whole cache lines of each column, while its own lines stay in cache.
	const band = 16
	columns, cores := len(dst)/pitch, runtime.GOMAXPROCS(0)
	share := (m.Rows + band*cores - 1) / (band * cores) * band
	parallel.Ranges(m.Rows, share, func(lo, hi int) {
		for top := lo; top < hi; top += band {
			height := min(band, hi-top)
			for j := range columns {
				piece, from := dst[j*pitch+top:][:height], top*m.Columns+first+j
				for i := range piece {
					piece[i] = T(m.Data[from+i*m.Columns])
				}
			}
		}
	})
}
