package restore

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// design is a regression as the solver sees it, and the way back to the caller's.
//
// With an intercept the columns are centred, which leaves the problem the same and spares float32 a
// large offset. Under squares the best intercept is then the mean of y; the logistic loss has to solve
// for it, with a last column that is constant.
type design struct {
	engine.Regression
	// The solver's column j is (the caller's - centres[j])/scales[j]. Both are nil if it is the caller's.
	centres, scales []float64
	// level has been subtracted from y, and constant fills the last column.
	level, constant float64
	// start, unless it is nil, is where the solver begins.
	start []float64
}

func newDesign(x mat.Matrix, y []float64, o FitOptions) (*design, error) {
	matrix, err := rowMajor(x)
	if err != nil {
		return nil, err
	}
	d := &design{Regression: engine.Regression{X: matrix, Y: y, Logistic: o.Loss == Logistic, L1: o.L1, L2: o.L2}}
	if err := d.Validate(); err != nil {
		return nil, err
	}
	switch {
	case d.Logistic:
		if d.Y, err = signedLabels(y); err != nil {
			return nil, err
		}
		if d.Intercept = o.Intercept; d.Intercept && slices.Min(d.Y) == slices.Max(d.Y) {
			return nil, errors.New("all the labels are the same, so the intercept would be infinite")
		}
	case o.Intercept:
		d.level, d.Y = stat.Mean(y, nil), slices.Clone(y)
		floats.AddConst(-d.level, d.Y)
	}
	if o.Intercept || o.Standardize {
		err = d.transformColumns(o)
	}
	return d, err
}

// rowMajor shares the memory of a dense matrix that has no gaps.
func rowMajor(x mat.Matrix) (compute.Matrix, error) {
	dense, isDense := x.(*mat.Dense)
	if x == nil || isDense && dense == nil {
		return compute.Matrix{}, errors.New("the matrix is nil")
	}
	rows, columns := x.Dims()
	if rows < 1 || columns < 1 {
		return compute.Matrix{}, errors.New("the matrix is empty")
	}
	if !isDense || dense.RawMatrix().Stride != columns {
		dense = mat.DenseCopyOf(x)
	}
	return compute.Matrix{Rows: rows, Columns: columns, Data: dense.RawMatrix().Data[:rows*columns]}, nil
}

// signedLabels turns labels of 0 and 1 into -1 and +1.
func signedLabels(y []float64) ([]float64, error) {
	negative := 0.0
	if slices.Contains(y, -1) {
		negative = -1
	}
	signed := slices.Clone(y)
	for i, label := range y {
		if label != 1 && label != negative {
			return nil, fmt.Errorf("the labels must be all 0 or 1, or all -1 or +1, but number %d is %v", i+1, label)
		}
		if label != 1 {
			signed[i] = -1
		}
	}
	return signed, nil
}

func (d *design) transformColumns(o FitOptions) error {
	given := d.X
	d.centres, d.scales = columnMoments(given)
	for j, deviation := range d.scales {
		if !volume.Finite(deviation) {
			return engine.UnusableColumn(given, j)
		}
		if !o.Standardize || deviation == 0 {
			d.scales[j] = 1
		}
		d.constant = max(d.constant, deviation/d.scales[j])
	}
	// A constant of the other columns' size keeps the problem well conditioned.
	d.constant = cmp.Or(d.constant, 1)
	if !o.Intercept {
		clear(d.centres)
	}
	if d.Intercept {
		d.X.Columns++
	}
	d.X.Data = make([]float64, 0, d.X.Rows*d.X.Columns)
	for row := range slices.Chunk(given.Data, given.Columns) {
		for j, value := range row {
			d.X.Data = append(d.X.Data, (value-d.centres[j])/d.scales[j])
		}
		if d.Intercept {
			d.X.Data = append(d.X.Data, d.constant)
		}
	}
	return nil
}

// columnMoments measures from the first row, which keeps the digits of a column on a large offset and
// gives a constant one a deviation of exactly zero.
func columnMoments(m compute.Matrix) (means, deviations []float64) {
	means, deviations = make([]float64, m.Columns), make([]float64, m.Columns)
	first, n := m.Data[:m.Columns], float64(m.Rows)
	for row := range slices.Chunk(m.Data, m.Columns) {
		for j, value := range row {
			shifted := value - first[j]
			means[j] += shifted
			deviations[j] += shifted * shifted
		}
	}
	for j := range means {
		shift := means[j] / n
		means[j], deviations[j] = first[j]+shift, math.Sqrt(max(0, deviations[j]/n-shift*shift))
	}
	return means, deviations
}

// coefficients takes the solver's answer back to the caller's columns.
func (d *design) coefficients(w []float64) Coefficients {
	c := Coefficients{Weights: w, Intercept: d.level}
	if d.Intercept {
		c.Weights, c.Intercept = w[:len(w)-1], d.constant*w[len(w)-1]
	}
	if d.scales != nil {
		floats.Div(c.Weights, d.scales)
		c.Intercept -= floats.Dot(c.Weights, d.centres)
	}
	return c
}
