package workingset

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/internal/compute"
)

// sparse returns a problem with so many true predictors. Its L1 is a share of the least that keeps them all out.
func sparse(rows, columns, active int, share float64, size func(column int) float64) Problem {
	random := rand.New(rand.NewPCG(1, 2))
	p := Problem{X: compute.Matrix{Rows: rows, Columns: columns, Data: make([]float64, rows*columns)}, Y: make([]float64, rows)}
	for i := range p.Y {
		common := 0.3 * random.NormFloat64()
		for j := range columns {
			v := common + random.NormFloat64()
			if p.X.Data[i*columns+j] = v * size(j); j < active {
				p.Y[i] += v * float64(j%5-2)
			}
		}
		p.Y[i] += 0.3 * random.NormFloat64()
	}
	_, gradient := p.at(make([]float64, columns))
	p.L1 = share * floats.Norm(gradient, math.Inf(1))
	return p
}

func (p Problem) at(w []float64) (objective float64, gradient []float64) {
	x := mat.NewDense(p.X.Rows, p.X.Columns, p.X.Data)
	var residual, g mat.VecDense
	residual.MulVec(x, mat.NewVecDense(len(w), w))
	residual.SubVec(&residual, mat.NewVecDense(len(p.Y), p.Y))
	g.MulVec(x.T(), &residual)
	return mat.Dot(&residual, &residual)/2 + p.L1*floats.Norm(w, 1) + p.L2*floats.Dot(w, w)/2, g.RawVector().Data
}

func alike(int) float64 { return 1 }

func TestTheConditionsForAMinimumHoldAndTheGapBoundsTheError(t *testing.T) {
	ridged := sparse(301, 700, 30, 0.05, alike)
	ridged.L2 = 20
	for name, p := range map[string]Problem{
		"wide": sparse(150, 2000, 12, 0.1, alike), "tall": sparse(1003, 90, 10, 0.02, alike), "with a ridge": ridged,
		"beyond float32": sparse(200, 400, 10, 0.1, func(int) float64 { return 1e60 }),
		"uneven columns": sparse(200, 400, 10, 0.01, func(j int) float64 { return float64(j%7) * math.Pow(10, float64(j%3)) }),
		"below float32":  sparse(200, 400, 10, 0.1, func(int) float64 { return 1e-60 }),
		"dense":          sparse(600, 400, 400, 0.002, alike),
		"all dropped":    sparse(50, 300, 5, 1.01, alike),
	} {
		tol := 1e-8
		if p.L2 > 0 {
			tol = 1e-11 // This gap goes as the square of the gradient's error.
		}
		exact, rough := Solve(t.Context(), p, tol), Solve(t.Context(), p, 1e-2)
		objective, gradient := p.at(exact.Weights)
		if !exact.Converged || math.Abs(exact.Objective/objective-1) > 1e-12 {
			t.Errorf("%s: ended at %v with a gap of %.2g, and F of the result is %v", name, exact.Objective, exact.Gap, objective)
		}
		for j, w := range exact.Weights {
			excess := math.Abs(gradient[j]) - p.L1
			if w != 0 {
				excess = math.Abs(gradient[j] + p.L2*w + math.Copysign(p.L1, w))
			}
			if excess > 1e-5*p.L1 {
				t.Errorf("%s: coefficient %d is %v where the gradient is %v and L1 %v", name, j, w, gradient[j], p.L1)
			}
		}
		if wrong := rough.Objective/exact.Objective - 1; !rough.Converged || wrong > rough.Gap+1e-14 || rough.Gap > 1e-2 {
			t.Errorf("%s: an error of %.3g has a gap of %.3g", name, wrong, rough.Gap)
		}
	}
}

func TestColumnsThatBfloat16CannotTellApartAreGivenUp(t *testing.T) {
	p := sparse(100, 300, 10, 1e-7, alike)
	floats.AddConst(1e4, p.X.Data)
	if r := Solve(t.Context(), p, 1e-6); r.Converged || r.Sweeps == 0 || floats.HasNaN(r.Weights) {
		t.Errorf("converged is %v after %d sweeps", r.Converged, r.Sweeps)
	}
}

func TestUnusableEntriesAreLeftAlone(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), 1e200} {
		p := sparse(40, 60, 5, 0.1, alike)
		p.X.Data[777] = bad
		if r := Solve(t.Context(), p, 1e-6); r.Converged || r.Sweeps > 0 {
			t.Errorf("an entry of %v gives converged %v after %d sweeps", bad, r.Converged, r.Sweeps)
		}
	}
}
