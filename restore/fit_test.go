package restore_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

func ExampleFit() {
	x := mat.NewDense(4, 3, []float64{
		1, 1, 1,
		1, -1, -1,
		-1, 1, -1,
		-1, -1, 1,
	})
	y := []float64{13.1, 6.9, 10.9, 9.1}
	fitted, report, err := restore.Fit(context.Background(), x, y, restore.FitOptions{L1: 1, Intercept: true})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: %.2f, %.2f\n", report.Status, fitted.Weights, fitted.Intercept)
	// Output: converged: [0.00 1.75 0.85], 10.00
}

// survey is a table whose columns have the given sizes and offsets, with a target that three of them explain.
func survey(loss restore.Loss, sizes, offsets []float64) (*mat.Dense, []float64) {
	const rows = 90
	random := rand.New(rand.NewPCG(4, 4))
	x, y := mat.NewDense(rows, len(sizes), nil), make([]float64, rows)
	for i := range y {
		y[i] = 0.7 + 0.5*random.NormFloat64()
		for j, size := range sizes {
			value := random.NormFloat64()
			x.Set(i, j, offsets[j]+size*value)
			if j < 3 {
				y[i] += value
			}
		}
		if loss == restore.Logistic {
			y[i] = math.Copysign(1, y[i])
		}
	}
	return x, y
}

// checkOptimal tests the conditions for a minimum in the caller's own terms. Each coefficient's slope is
// measured against the most that its column could give.
func checkOptimal(t *testing.T, x *mat.Dense, y []float64, o restore.FitOptions, c restore.Coefficients, r restore.Report) {
	t.Helper()
	slopes, objective := make([]float64, len(y)), 0.0
	for i := range y {
		v := floats.Dot(x.RawRowView(i), c.Weights) + c.Intercept
		term := (v - y[i]) * (v - y[i]) / 2
		if slopes[i] = v - y[i]; o.Loss == restore.Logistic {
			term, slopes[i] = math.Log1p(math.Exp(-y[i]*v)), -y[i]/(1+math.Exp(y[i]*v))
		}
		objective += term
	}
	tolerance := 3e-3 * floats.Norm(slopes, 2)
	if o.Intercept && math.Abs(floats.Sum(slopes)) > tolerance*math.Sqrt(float64(len(y))) || !o.Intercept && c.Intercept != 0 {
		t.Errorf("the intercept is %g, with a slope of %g", c.Intercept, floats.Sum(slopes))
	}
	for j, w := range c.Weights {
		column := mat.Col(nil, j, x)
		mean, unit := stat.PopMeanStdDev(column, nil)
		if !o.Standardize || slices.Min(column) == slices.Max(column) {
			unit = 1
		}
		if o.Intercept {
			floats.AddConst(-mean, column)
		}
		objective += o.L1*unit*math.Abs(w) + o.L2*unit*unit*w*w/2
		slope := floats.Dot(column, slopes) + o.L2*unit*unit*w
		excess := math.Abs(slope + math.Copysign(o.L1*unit, w))
		if w == 0 {
			excess = math.Abs(slope) - o.L1*unit
		}
		if !(excess <= tolerance*floats.Norm(column, 2)) {
			t.Errorf("coefficient %d is %g, with a slope of %g against a penalty of %g", j, w, slope, o.L1*unit)
		}
	}
	if r.Iterations > 300 || !(math.Abs(float64(r.Objective)/objective-1) < 1e-5) {
		t.Errorf("%s after %d iterations at %g, and F of the result is %g", r.Status, r.Iterations, r.Objective, objective)
	}
}

func eachFitDevice(t *testing.T, test func(*testing.T, *restore.Device)) {
	for _, backend := range []string{"cpu", "opencl"} {
		t.Run(backend, func(t *testing.T) {
			if backend == "opencl" {
				rig.RequireOpenCL(t)
			}
			device, err := restore.OpenDevice(restore.DeviceOptions{Backend: restore.Backend(backend)})
			if err != nil {
				t.Fatal(err)
			}
			test(t, device)
			if err := device.Close(); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestFitMeetsTheConditionsForAMinimum(t *testing.T) {
	ones, zeros := slices.Repeat([]float64{1}, 8), make([]float64, 8)
	mixed, offsets := []float64{1e5, 1, 1e-4, 1, 0, 30, 1, 0}, []float64{0, 3e4, 0, 0, 0.1, 0, -5, 0}
	cases := map[string]struct {
		sizes, offsets []float64
		options        restore.FitOptions
	}{
		"lasso":               {ones, zeros, restore.FitOptions{L1: 6}},
		"ridge":               {ones, zeros, restore.FitOptions{L2: 6}},
		"no penalty":          {ones, zeros, restore.FitOptions{}},
		"all dropped":         {ones, zeros, restore.FitOptions{L1: 1e3, Intercept: true}},
		"mixed units":         {mixed, zeros, restore.FitOptions{L1: 1e-3, L2: 1e-9}},
		"intercept":           {mixed, offsets, restore.FitOptions{L1: 6, L2: 1, Intercept: true}},
		"standardised":        {mixed, zeros, restore.FitOptions{L1: 6, L2: 1, Standardize: true}},
		"both":                {mixed, offsets, restore.FitOptions{L1: 6, Intercept: true, Standardize: true}},
		"entries about 1e20":  {slices.Repeat([]float64{1e20}, 8), zeros, restore.FitOptions{L1: 6e20, L2: 1e40}},
		"entries about 1e-20": {slices.Repeat([]float64{1e-20}, 8), zeros, restore.FitOptions{L1: 6e-20, L2: 1e-40, Intercept: true}},
	}
	eachFitDevice(t, func(t *testing.T, device *restore.Device) {
		for name, c := range cases {
			for _, loss := range []restore.Loss{restore.Squares, restore.Logistic} {
				t.Run(name+", "+string(loss), func(t *testing.T) {
					o := c.options
					o.Loss, o.Device = loss, device
					x, y := survey(loss, c.sizes, c.offsets)
					fitted, report, err := restore.Fit(t.Context(), x, y, o)
					if err != nil {
						t.Fatal(err)
					}
					checkOptimal(t, x, y, o, fitted, report)
					// Here the rounding of the longest column's gradient exceeds L1, so float32 has no dual point.
					uncertifiable := name == "mixed units" && report.Backend == "opencl"
					if report.Status != solver.Converged && !uncertifiable {
						t.Errorf("the solve ended as %s", report.Status)
					}
					if sameX, sameY := survey(loss, c.sizes, c.offsets); !mat.Equal(x, sameX) || !slices.Equal(y, sameY) {
						t.Error("the inputs changed")
					}
				})
			}
		}
	})
}

func TestFitTakesAnyMatrixAndEitherKindOfLabel(t *testing.T) {
	x, y := survey(restore.Logistic, []float64{1, 2, 3, 4}, make([]float64, 4))
	view := x.Slice(0, len(y), 0, 3)
	binary := slices.Clone(y)
	for i := range binary {
		binary[i] = max(0, y[i])
	}
	eachFitDevice(t, func(t *testing.T, device *restore.Device) {
		o := restore.FitOptions{Loss: restore.Logistic, L1: 2, Device: device, Verify: true}
		want, report, err := restore.Fit(t.Context(), mat.DenseCopyOf(view), y, o)
		if err != nil || !report.Verification.Agrees {
			t.Fatalf("%v, %+v", err, report)
		}
		for _, same := range []mat.Matrix{view, mat.DenseCopyOf(view.T()).T()} {
			if got, _, err := restore.Fit(t.Context(), same, binary, o); err != nil || !slices.Equal(got.Weights, want.Weights) {
				t.Errorf("a %T gave %v and %v, want %v", same, got, err, want)
			}
		}
	})
}

func TestFitRefusesBadInputByName(t *testing.T) {
	x, holed := mat.NewDense(2, 2, []float64{1, 2, 3, 5}), mat.NewDense(2, 2, []float64{1, 2, math.NaN(), 5})
	y, logistic := []float64{0, 1}, restore.FitOptions{Loss: restore.Logistic, Intercept: true}
	for _, c := range []struct {
		want    string
		x       mat.Matrix
		y       []float64
		options restore.FitOptions
	}{
		{"nil", nil, y, restore.FitOptions{}},
		{"nil", (*mat.Dense)(nil), y, restore.FitOptions{}},
		{"empty", &mat.Dense{}, nil, restore.FitOptions{}},
		{"2 rows and the target 1", x, y[:1], restore.FitOptions{}},
		{"row 2, column 1 of the matrix is NaN", holed, y, restore.FitOptions{}},
		{"row 2, column 1 of the matrix is NaN", holed, y, restore.FitOptions{Standardize: true}},
		{"value 2 of the target is +Inf", x, []float64{0, math.Inf(1)}, restore.FitOptions{}},
		{"number 2 is 2", x, []float64{1, 2}, logistic},
		{"number 1 is 0", x, []float64{0, -1}, logistic},
		{"all the labels are the same", x, []float64{1, 1}, logistic},
		{"l1", x, y, restore.FitOptions{L1: -1}},
		{"hinge", x, y, restore.FitOptions{Loss: "hinge"}},
		{"does not suit", x, y, restore.FitOptions{Solver: solver.Settings{Method: solver.RichardsonLucy}}},
	} {
		if _, _, err := restore.Fit(t.Context(), c.x, c.y, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
	tooLong := restore.FitOptions{Solver: solver.Settings{Method: solver.FISTA, Backtracking: solver.NoBacktracking, Lipschitz: 1}}
	if _, _, err := restore.Fit(t.Context(), x, y, tooLong); !errors.Is(err, solver.ErrDiverged) {
		t.Errorf("a step that is too long gave %v", err)
	}
}

func TestFitWarnsOfSeparableClasses(t *testing.T) {
	x := mat.NewDense(3, 1, []float64{-1, 1, 2})
	_, report, err := restore.Fit(t.Context(), x, []float64{0, 1, 1}, restore.FitOptions{Loss: restore.Logistic})
	if err != nil || !strings.Contains(strings.Join(report.Warnings, " "), "separable") {
		t.Errorf("%v, with the warnings %q", err, report.Warnings)
	}
}

func TestALassoStaysOnTheHostUnlessItsColumnsAreTooAlike(t *testing.T) {
	const n = 400
	random, x, y := rand.New(rand.NewPCG(1, 2)), mat.NewDense(n, n, nil), make([]float64, n)
	x.Apply(func(_, _ int, _ float64) float64 { return 3 + random.NormFloat64() }, x)
	for i := range y {
		y[i] = 2*x.At(i, 7) - x.At(i, 300) + random.NormFloat64()
	}
	// Without an intercept the columns keep their common mean.
	for intercept, want := range map[bool]solver.Method{true: "coordinate-descent", false: solver.SAGE} {
		o := restore.FitOptions{L1: 1, L2: 5, Intercept: intercept}
		got, report, err := restore.Fit(t.Context(), x, y, o)
		o.Solver.Method = solver.GFISTA
		reference, _, other := restore.Fit(t.Context(), x, y, o)
		if err != nil || other != nil {
			t.Fatal(err, other)
		}
		if apart := floats.Distance(got.Weights, reference.Weights, math.Inf(1)); report.Solver != want || apart > 2e-3 {
			t.Errorf("intercept %v: %s ends %.2g from GFISTA's result; want %s", intercept, report.Solver, apart, want)
		}
	}
}
