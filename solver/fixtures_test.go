package solver

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// known is an elastic net built around its own minimiser:
//
//	f(x) = (x - star)'H(x - star)/2 - <w, x - star> + 1,  g(x) = l1 |x|_1 + (muG/2) |x|^2,
//
// where w is a subgradient of g at star, and H has a chosen spectrum.
type known struct {
	h           [][]float64
	star, w, x0 []float64
	l1, muG     float64
	l, muF      float64
}

type recipe struct {
	n int
	// The eigenvalues of H fall geometrically from l to l/condition.
	l, condition float64
	l1, muG      float64
}

func (r recipe) build(seed uint64) known {
	rng := rand.New(rand.NewPCG(seed, 1))
	k := known{l1: r.l1, muG: r.muG, l: r.l, muF: r.l / r.condition, star: make([]float64, r.n), x0: normals(rng, r.n)}
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(mat.NewDense(r.n, r.n, normals(rng, r.n*r.n)))
	qr.QTo(&q)
	for i := range r.n {
		row := make([]float64, r.n)
		for e := range r.n {
			floats.AddScaled(row, r.l*math.Pow(r.condition, -float64(e)/float64(r.n-1))*q.At(i, e), mat.Col(nil, e, &q))
		}
		k.h = append(k.h, row)
		sign := 2*rng.Float64() - 1
		if rng.IntN(3) > 0 {
			k.star[i] = rng.NormFloat64()
			sign = math.Copysign(1, k.star[i])
		}
		k.w = append(k.w, r.l1*sign+r.muG*k.star[i])
	}
	return k
}

// randomRecipe ranges over sizes, scales and conditioning, with and without each part of g.
func randomRecipe(seed uint64) recipe {
	rng := rand.New(rand.NewPCG(seed, 2))
	r := recipe{n: 4 + rng.IntN(14), l: math.Pow(10, 3*rng.Float64()-1), condition: math.Pow(10, 0.5+4*rng.Float64())}
	r.l1 = r.l * math.Pow(10, -1-3*rng.Float64()) * float64(min(rng.IntN(4), 1))
	r.muG = r.l * math.Pow(10, -1-3*rng.Float64()) * float64(rng.IntN(2))
	return r
}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// combine returns a x + b y.
func combine(a float64, x []float64, b float64, y []float64) []float64 {
	out := make([]float64, len(x))
	for i := range out {
		out[i] = a*x[i] + b*y[i]
	}
	return out
}

func minus(x, y []float64) []float64 { return combine(1, x, -1, y) }

func normSq(x []float64) float64 { return floats.Dot(x, x) }

func (k known) times(d []float64) []float64 {
	out := make([]float64, len(d))
	for i, row := range k.h {
		out[i] = floats.Dot(row, d)
	}
	return out
}

func (k known) bregman(x, y []float64) float64 {
	d := minus(x, y)
	return floats.Dot(d, k.times(d)) / 2
}

func (k known) f(x []float64) float64 {
	return k.bregman(x, k.star) - floats.Dot(k.w, minus(x, k.star)) + 1
}

func (k known) grad(x []float64) []float64 { return minus(k.times(minus(x, k.star)), k.w) }

func (k known) g(x []float64) float64 { return k.l1*floats.Norm(x, 1) + k.muG/2*normSq(x) }

func (k known) objective(x []float64) float64 { return k.f(x) + k.g(x) }

// excess is F(x) - F*, as a sum of terms that are not negative.
func (k known) excess(x []float64) float64 {
	sum := k.bregman(x, k.star) + k.muG/2*normSq(minus(x, k.star))
	for i, v := range x {
		sum += max(k.l1*math.Abs(v)-(k.w[i]-k.muG*k.star[i])*v, 0)
	}
	return sum
}

func (k known) relativeError(x []float64) float64 { return k.excess(x) / k.objective(k.star) }

func (k known) shrink(v, tau float64) float64 {
	return math.Copysign(max(math.Abs(v)-tau*k.l1, 0), v) / (1 + tau*k.muG)
}

// forwardBackward is the papers' T_tau.
func (k known) forwardBackward(y []float64, tau float64) []float64 {
	x := combine(1, y, -tau, k.grad(y))
	for i := range x {
		x[i] = k.shrink(x[i], tau)
	}
	return x
}

// descends is the papers' backtracking test.
func (k known) descends(x, y []float64, tau float64) bool {
	return k.bregman(x, y) <= normSq(minus(x, y))/(2*tau)
}

func (k known) problem() Problem {
	return Problem{
		Func: k.f, Penalty: k.g, Bregman: k.bregman, MuF: k.muF, MuG: k.muG,
		Grad: func(grad, x []float64) { copy(grad, k.grad(x)) },
		Prox: func(dst, v []float64, tau float64) {
			for i := range v {
				dst[i] = k.shrink(v[i], tau)
			}
		},
		PenaltySlope: func(x, d []float64) float64 {
			slope := k.muG * floats.Dot(x, d)
			for i, v := range x {
				if v == 0 {
					v = d[i]
				}
				slope += k.l1 * math.Copysign(1, v) * d[i]
			}
			return slope
		},
	}
}

// minimisers are the methods that suit an elastic net.
func minimisers() []Method {
	return slices.DeleteFunc(Methods(), func(m Method) bool { return m == RichardsonLucy })
}

func minimize(t *testing.T, p Problem, x0 []float64, s Settings) Result {
	t.Helper()
	result, err := Minimize(context.Background(), p, x0, s)
	if err != nil {
		t.Fatalf("%s: %v", s.Method, err)
	}
	return result
}

// trace runs exactly n iterations and returns the state after each.
func trace(t *testing.T, p Problem, x0 []float64, s Settings, n int) (states []Iteration, last Result) {
	t.Helper()
	s.Tol, s.MaxIter = new(0.0), n
	s.OnIteration = func(it Iteration) bool {
		states = append(states, it)
		return false
	}
	last = minimize(t, p, x0, s)
	if len(states) != n {
		t.Fatalf("%s ended as %s after %d of %d iterations", s.Method, last.Status, len(states), n)
	}
	return states, last
}

// iterates returns x_1 to x_n. A gap that never closes gets to see each of them.
func iterates(t *testing.T, p Problem, x0 []float64, s Settings, n int) [][]float64 {
	t.Helper()
	var xs [][]float64
	p.Gap = func(x []float64) float64 {
		xs = append(xs, slices.Clone(x))
		return math.Inf(1)
	}
	trace(t, p, x0, s, n)
	return xs
}
