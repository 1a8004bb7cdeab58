package solver_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/solver"
)

// leastSquares is f(x) = |Ax - b|^2/2 for a small system.
func leastSquares() solver.Problem {
	a := mat.NewDense(4, 3, []float64{1, 2, 0, 0, 1, 1, 1, 0, 3, 2, 1, 1})
	b := mat.NewVecDense(4, []float64{1, -2, 4, 5})
	residual := func(x []float64) *mat.VecDense {
		var r mat.VecDense
		r.MulVec(a, mat.NewVecDense(3, x))
		r.SubVec(&r, b)
		return &r
	}
	return solver.Problem{
		Func: func(x []float64) float64 { r := residual(x); return mat.Dot(r, r) / 2 },
		Grad: func(grad, x []float64) { mat.NewVecDense(3, grad).MulVec(a.T(), residual(x)) },
	}
}

// The lasso adds an l1 penalty to least squares. Its proximal map is soft thresholding.
func ExampleMinimize() {
	const lambda = 3
	problem := leastSquares()
	problem.Penalty = func(x []float64) float64 { return lambda * floats.Norm(x, 1) }
	problem.Prox = func(dst, v []float64, tau float64) {
		for i := range v {
			dst[i] = v[i] - min(max(v[i], -tau*lambda), tau*lambda)
		}
	}

	result, err := solver.Minimize(context.Background(), problem, make([]float64, 3), solver.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: x = %.3f\n", result.Status, result.X)
	// Output: converged: x = [1.756 0.000 0.293]
}

// A constraint is a penalty of +Inf, and its proximal map is a projection. Here a named method runs
// in its paper's form, with a constant step, until a callback has seen enough.
func ExampleMinimize_callback() {
	problem := leastSquares()
	problem.Penalty = func(x []float64) float64 {
		if floats.Min(x) < 0 {
			return math.Inf(1)
		}
		return 0
	}
	problem.Prox = func(dst, v []float64, _ float64) {
		for i := range v {
			dst[i] = max(v[i], 0)
		}
	}

	result, err := solver.Minimize(context.Background(), problem, make([]float64, 3), solver.Settings{
		Method:    solver.FISTA,
		Lipschitz: 16,
		Tol:       new(0.0),
		OnIteration: func(it solver.Iteration) (stop bool) {
			fmt.Printf("F(x_%d) = %.3f\n", it.Iterations, it.Objective)
			return it.Objective < 4
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status)
	// Output:
	// F(x_1) = 7.229
	// F(x_2) = 6.131
	// F(x_3) = 5.045
	// F(x_4) = 4.428
	// F(x_5) = 4.056
	// F(x_6) = 3.872
	// interrupted
}
