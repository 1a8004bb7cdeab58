package compute

import (
	"fmt"
	"runtime"
	"sync"
)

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
	var workers sync.WaitGroup
	for start := 0; start < m.Rows; start += share {
		workers.Go(func() {
			for top := start; top < min(start+share, m.Rows); top += band {
				height := min(band, m.Rows-top)
				for j := range columns {
					piece, from := dst[j*pitch+top:][:height], top*m.Columns+first+j
					for i := range piece {
						piece[i] = T(m.Data[from+i*m.Columns])
					}
				}
			}
		})
	}
	workers.Wait()
}
