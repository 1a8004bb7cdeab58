package noise

import (
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/internal/compute"
)

// Reach is the greatest lag at which neighbours share noise, banding aside.
const Reach = 4

// Correlation says how the samples of a plane share their noise. The zero value is white noise.
type Correlation struct {
	// Y and X are the correlations at lags 1 to Reach along each axis of the part that is not banding.
	// At other lags it is their product.
	Y, X [Reach]float64
	// Rows and Columns are the shares of the variance that are the same all along a row, or a column.
	Rows, Columns float64
}

// White reports whether the samples are independent.
func (c Correlation) White() bool { return c == Correlation{} }

// AlongY is the correlation of a sample with the one below it, banding included.
func (c Correlation) AlongY() float64 { return (1-c.Rows-c.Columns)*c.Y[0] + c.Columns }

// AlongX is that with the one beside it.
func (c Correlation) AlongX() float64 { return (1-c.Rows-c.Columns)*c.X[0] + c.Rows }

// CosinePower returns, row by row, the variance of each coefficient of a window's orthonormal cosine
// transform (DCT-II), for noise of variance 1.
func (c Correlation) CosinePower(height, width int) []float64 {
	power := make([]float64, 0, height*width)
	across := axisPower(c.X, width)
	for u, down := range axisPower(c.Y, height) {
		for v, along := range across {
			p := (1 - c.Rows - c.Columns) * down * along
			if v == 0 {
				p += c.Rows * float64(width)
			}
			if u == 0 {
				p += c.Columns * float64(height)
			}
			power = append(power, p)
		}
	}
	return power
}

// axisPower is the variance of each cosine coefficient of n samples in a line.
func axisPower(lags [Reach]float64, n int) []float64 {
	power := make([]float64, n)
	for k := range power {
		power[k] = 1
		for i, r := range lags {
			power[k] += r * overlap(n, k, i+1)
		}
	}
	return power
}

// overlap is what a covariance of 1, at a lag and at its negative, adds to the variance of a cosine's coefficient.
func overlap(n, k, lag int) (sum float64) {
	for i := lag; i < n; i++ {
		sum += compute.Cosine(n, k, i) * compute.Cosine(n, k, i-lag)
	}
	return float64(min(lag+1, 2)) * sum
}

// String describes the correlation in a few words.
func (c Correlation) String() string {
	var parts []string
	if c.Y[0] != 0 || c.X[0] != 0 {
		parts = append(parts, fmt.Sprintf("correlated between neighbours (%.2f along Y, %.2f along X)", c.Y[0], c.X[0]))
	}
	if c.Rows > 0 {
		parts = append(parts, fmt.Sprintf("banded by rows (%.2g%% of the variance)", 100*c.Rows))
	}
	if c.Columns > 0 {
		parts = append(parts, fmt.Sprintf("banded by columns (%.2g%% of the variance)", 100*c.Columns))
	}
	if len(parts) == 0 {
		return "white"
	}
	return strings.Join(parts, ", ")
}
