package solver

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Each test here states an algorithm straight from its paper, and requires the same iterates.

var paperProblem = recipe{n: 12, l: 5, condition: 2000, l1: 0.01, muG: 0.002}

func sameIterates(t *testing.T, p Problem, x0 []float64, s Settings, want [][]float64) {
	t.Helper()
	for i, x := range iterates(t, p, x0, s, len(want)) {
		if d := floats.Distance(x, want[i], math.Inf(1)); !(d <= 1e-9) {
			t.Fatalf("%s: iterate %d is off by %g", s.Method, i+1, d)
		}
	}
}

func TestISTAAndFISTAAreBeckAndTeboulles(t *testing.T) {
	k := paperProblem.build(1)
	for _, method := range []Method{ISTA, FISTA} {
		for _, s := range []Settings{
			{Method: method, Lipschitz: k.l},
			{Method: method, Lipschitz: 0.4, Backtracking: Armijo, Rho: 1 / 1.3},
		} {
			var want [][]float64
			x, y, tk, l := k.x0, k.x0, 1.0, s.Lipschitz
			for range 80 {
				for s.Backtracking == Armijo && !k.descends(k.forwardBackward(y, 1/l), y, 1/l) {
					l *= 1.3
				}
				next, tNext := k.forwardBackward(y, 1/l), (1+math.Sqrt(1+4*tk*tk))/2
				if y = next; method == FISTA {
					y = combine(1, next, (tk-1)/tNext, minus(next, x))
				}
				x, tk, want = next, tNext, append(want, next)
			}
			sameIterates(t, k.problem(), k.x0, s, want)
		}
	}
}

func TestConstantStepGFISTAIsAlgorithm1(t *testing.T) {
	k := paperProblem.build(2)
	for _, t0 := range []float64{0, 1, 7} {
		tau, mu := 1/k.l, k.muF+k.muG
		q := tau * mu / (1 + tau*k.muG)
		var want [][]float64
		x, previous, tk := k.x0, k.x0, t0
		for range 80 {
			b := 1 - q*tk*tk
			tNext := (b + math.Sqrt(b*b+4*tk*tk)) / 2
			beta := (tk - 1) / tNext * (1 + tau*k.muG - tNext*tau*mu) / (1 - tau*k.muF)
			x, previous, tk = k.forwardBackward(combine(1, x, beta, minus(x, previous)), tau), x, tNext
			want = append(want, x)
		}
		sameIterates(t, k.problem(), k.x0, Settings{Method: GFISTA, Backtracking: NoBacktracking, Lipschitz: k.l, T0: t0}, want)
	}
}

// algorithm2 is GFISTA with backtracking, with (C2_m), (43), (55) and (56) as the settings ask. It
// counts the iterations at which one of them acted.
func algorithm2(k known, s Settings, delta float64, n int) (xs [][]float64, events int) {
	mu, tau := k.muF+k.muG, 1/s.Lipschitz
	q := func(tau float64) float64 { return mu * tau / (1 + tau*k.muG) }
	x, previous, z, tk, fresh := k.x0, k.x0, k.x0, 1.0, true
	for i := range n {
		var y, zNext []float64
		var tNext float64
		next := tau / delta
		if i == 0 {
			next = tau
		}
		for ; ; next *= s.Rho {
			if y, tNext = x, 1; !fresh {
				b := 1 - q(tau)*tk*tk
				tNext = (b + math.Sqrt(b*b+4*q(tau)/q(next)*tk*tk)) / 2
				factor := (1 + next*k.muG - tNext*next*mu) / (1 - next*k.muF) / tNext
				y = combine(1, x, factor, combine(tk-1, minus(x, previous), tk, minus(z, x)))
			}
			if zNext = k.forwardBackward(y, next); k.descends(zNext, y, next) {
				break
			}
		}
		rose := k.objective(zNext) > k.objective(x)
		fresh = s.Restart == FunctionRestart && rose || s.Restart == GradientRestart && floats.Dot(minus(y, zNext), minus(zNext, x)) > 0
		previous, z, tk, tau = x, zNext, tNext, next
		if !s.Monotone || !rose {
			x = z
		}
		if fresh || s.Monotone && rose {
			events++
		}
		xs = append(xs, x)
	}
	return xs, events
}

func TestGFISTAIsAlgorithm2(t *testing.T) {
	k := recipe{n: 12, l: 5, condition: 300, l1: 0.01, muG: 0.001}.build(3)
	k.muF /= 20 // An understated modulus makes the iterates swing.
	for name, s := range map[string]Settings{
		"adaptive":         {Lipschitz: 20, Delta: 0.9},
		"gentle growth":    {Lipschitz: 1, Delta: 0.99},
		"armijo":           {Lipschitz: 1, Backtracking: Armijo},
		"monotone":         {Lipschitz: 20, Delta: 0.9, Monotone: true},
		"function restart": {Lipschitz: 20, Delta: 0.9, Restart: FunctionRestart},
		"gradient restart": {Lipschitz: 20, Delta: 0.9, Restart: GradientRestart},
	} {
		t.Run(name, func(t *testing.T) {
			s.Method, s.Rho = GFISTA, 0.9
			delta := s.Delta
			if s.Backtracking == Armijo {
				delta = 1
			}
			want, events := algorithm2(k, s, delta, 100)
			if events == 0 && (s.Monotone || s.Restart != "") {
				t.Fatal("the problem never calls for the variant")
			}
			sameIterates(t, k.problem(), k.x0, s, want)
		})
	}
}

func TestGFISTAWithoutStrongConvexityIsFISTA(t *testing.T) {
	k := paperProblem.build(4)
	want := iterates(t, k.problem(), k.x0, Settings{Method: FISTA, Lipschitz: k.l}, 80)
	s := Settings{Method: GFISTA, Backtracking: NoBacktracking, Lipschitz: k.l, MuF: new(0.0), MuG: new(0.0)}
	sameIterates(t, k.problem(), k.x0, s, want)
}

// scaledProblem gives the problem a metric that depends on the point, and the constraint x >= -1.
func scaledProblem(k known) Problem {
	p := k.problem()
	p.Metric = func(scale, y []float64) {
		for i, v := range y {
			scale[i] = 0.05 + 4*v*v
		}
	}
	p.ScaledProx = func(dst, v, tau []float64) {
		for i := range v {
			dst[i] = max(k.shrink(v[i], tau[i]), -1)
		}
	}
	p.Project = func(x []float64) {
		for i := range x {
			x[i] = max(x[i], -1)
		}
	}
	return p
}

func TestSAGEIsAlgorithm1(t *testing.T) {
	const s1, s2, rho, delta, t0, l0 = 100, 1.5, 0.8, 0.95, 1.01, 30
	k := paperProblem.build(5)
	p := scaledProblem(k)
	p.Project(k.x0)
	gamma := func(k int) float64 { return math.Sqrt(1 + s1/math.Pow(float64(k+1), s2)) }
	q := func(tau, eta float64) float64 { return tau * (k.muF + k.muG) / eta / (1 + tau*k.muG/eta) }

	var want [][]float64
	x, previous, tk, tau, qk := k.x0, k.x0, t0, delta/l0, q(1.0/l0, gamma(1))
	for i := 1; i <= 60; i++ {
		eta := gamma(i)
		for tau /= delta; ; tau *= rho {
			b := 1 - qk*tk*tk
			tNext := (b + math.Sqrt(b*b+4*qk/q(tau, eta)*tk*tk)) / 2
			beta := (tk - 1) / tNext * (1 + tau*k.muG/eta - tNext*tau*(k.muF+k.muG)/eta) / (1 - tau*k.muF/eta)
			y := combine(1, x, beta, minus(x, previous))
			p.Project(y)
			next, grad, normD := make([]float64, len(y)), k.grad(y), 0.0
			for j := range y {
				d := 1 / max(1/eta, min(eta, 0.05+4*y[j]*y[j]))
				next[j] = max(k.shrink(y[j]-tau/d*grad[j], tau/d), -1)
				normD += d * (next[j] - y[j]) * (next[j] - y[j])
			}
			if k.bregman(next, y) < normD/(2*tau) {
				x, previous, tk, qk, want = next, x, tNext, q(tau, eta), append(want, next)
				break
			}
		}
	}
	s := Settings{Method: SAGE, S1: new(float64(s1)), S2: new(s2), Rho: rho, Delta: delta, T0: t0, Lipschitz: l0}
	sameIterates(t, p, k.x0, s, want)

	s.NoProjection = true
	if floats.EqualApprox(iterates(t, p, k.x0, s, 60)[59], want[59], 1e-9) {
		t.Error("the projection made no difference")
	}
}

func TestSAGEInTheIdentityMetricIsGFISTA(t *testing.T) {
	k := paperProblem.build(6)
	p := scaledProblem(k)
	p.Project = nil
	sameIterates(t, p, k.x0, Settings{Method: SAGE, S1: new(0.0)}, iterates(t, p, k.x0, Settings{Method: GFISTA}, 80))
}

// restarted is the outer loop of Free-FISTA, around a run of n iterations and a plain step.
func restarted(k known, rho float64, runs int, run func(x []float64, n int) []float64, plainStep func([]float64) []float64) []int {
	c := 6.38 / math.Sqrt(rho)
	n, f, x := []int{int(2 * c), int(2 * c)}, []float64{k.excess(k.x0)}, k.x0
	for j := 1; j <= runs; j++ {
		x = run(x, n[j-1])
		if f = append(f, k.excess(x)); j >= 2 {
			kappa := math.Inf(1)
			for i := 1; i < j; i++ {
				kappa = min(kappa, 4/(rho*math.Pow(float64(n[i-1]+1), 2))*(f[i-1]-f[j])/(f[i]-f[j]))
			}
			if n = append(n, n[j-1]); float64(n[j-1]) <= c/math.Sqrt(kappa) {
				n[j] *= 2
			}
		}
		x = plainStep(x)
	}
	return n
}

func TestFreeFISTAIsAujolsAlgorithm(t *testing.T) {
	const rho, delta, l0 = 0.8, 0.95, 9.0
	k := recipe{n: 12, l: 5, condition: 1e5, l1: 1e-4}.build(7)
	var want [][]float64
	tau := delta / l0 // So that the first trial is 1/l0.
	adaBT := func(x []float64, n int) []float64 {
		previous, tk := x, 1.0
		for range n {
			last := max(tau, float64(1-min(len(want), 1))/l0)
			for tau /= delta; ; tau *= rho {
				tNext := (1 + math.Sqrt(1+4*last/tau*tk*tk)) / 2
				y := combine(1, x, (tk-1)/tNext, minus(x, previous))
				if next := k.forwardBackward(y, tau); k.descends(next, y, tau) {
					x, previous, tk, want = next, x, tNext, append(want, next)
					break
				}
			}
		}
		return x
	}
	fbBT := func(x []float64) []float64 {
		for !k.descends(k.forwardBackward(x, tau), x, tau) {
			tau *= rho
		}
		want = append(want, k.forwardBackward(x, tau))
		return want[len(want)-1]
	}
	if n := restarted(k, rho, 5, adaBT, fbBT); n[4] == n[0] {
		t.Fatal("the runs never lengthen")
	}
	sameIterates(t, k.problem(), k.x0, Settings{Method: FreeFISTA, Rho: rho, Delta: delta, Lipschitz: l0}, want)
}

func TestFISTARestartIsTheSameScheduleWithAConstantStep(t *testing.T) {
	k := recipe{n: 12, l: 5, condition: 400, l1: 1e-3}.build(8)
	var want [][]float64
	plainStep := func(y []float64) []float64 {
		want = append(want, k.forwardBackward(y, 1/k.l))
		return want[len(want)-1]
	}
	fista := func(x []float64, n int) []float64 {
		y := x
		for i := 1.0; i <= float64(n); i++ {
			next := plainStep(y)
			x, y = next, combine(1, next, (i-1)/(i+2), minus(next, x))
		}
		return x
	}
	restarted(k, 1, 6, fista, plainStep)
	sameIterates(t, k.problem(), k.x0, Settings{Method: FISTARestart, Lipschitz: k.l}, want)
}

func TestMTWISTIsTheMonotoneTwoStepMethod(t *testing.T) {
	const xi = 1e-4
	k := paperProblem.build(9)
	r := (1 - xi) / (1 + xi)
	a := 2 / (1 + math.Sqrt(1-r*r))
	c := 2 * a / (1 + xi)
	previous, x := k.x0, k.forwardBackward(k.x0, 1/k.l)
	want, fallbacks := [][]float64{x}, 0
	for range 80 {
		plain := k.forwardBackward(x, 1/k.l)
		next := combine(1, combine(1-a, previous, a-c, x), c, plain)
		if k.objective(next) > k.objective(x) {
			next = plain
			fallbacks++
		}
		previous, x, want = x, next, append(want, next)
	}
	if fallbacks == 0 || fallbacks == 80 {
		t.Fatalf("%d of 80 iterations fall back", fallbacks)
	}
	sameIterates(t, k.problem(), k.x0, Settings{Method: MTWIST, Lipschitz: k.l}, want)
}

// With g = x'Qx/2, section 5.3 of Kowalski makes the method conjugate gradients, preconditioned by
// LI + Q. The formulas on s agree with that only while Q is a multiple of the identity.
func TestProxCGOnAQuadraticIsPreconditionedCG(t *testing.T) {
	k := recipe{n: 20, l: 5, condition: 100}.build(10)
	for _, formula := range []Conjugacy{PolakRibiere, FletcherReeves, HestenesStiefel, SlopeRatio} {
		q, preconditioner := make([]float64, 20), make([]float64, 20)
		for i := range q {
			if q[i] = 0.1; formula == SlopeRatio {
				q[i] = 0.02 * float64(i*i)
			}
			preconditioner[i] = k.l + q[i]
		}
		timesQ := func(x []float64) []float64 { return floats.MulTo(make([]float64, 20), q, x) }
		solve := func(r []float64) []float64 { return floats.DivTo(make([]float64, 20), r, preconditioner) }

		var want [][]float64
		x, r := k.x0, combine(-1, k.grad(k.x0), -1, timesQ(k.x0))
		d := solve(r)
		for range 10 {
			hd, rz := combine(1, k.times(d), 1, timesQ(d)), floats.Dot(r, solve(r))
			alpha := rz / floats.Dot(d, hd)
			x, r = combine(1, x, alpha, d), combine(1, r, -alpha, hd)
			d, want = combine(1, solve(r), floats.Dot(r, solve(r))/rz, d), append(want, x)
		}

		p := k.problem()
		p.Penalty = func(x []float64) float64 { return floats.Dot(x, timesQ(x)) / 2 }
		p.PenaltySlope = func(x, d []float64) float64 { return floats.Dot(d, timesQ(x)) }
		p.Prox = func(dst, v []float64, tau float64) {
			for i := range v {
				dst[i] = v[i] / (1 + tau*q[i])
			}
		}
		t.Run(string(formula), func(t *testing.T) {
			sameIterates(t, p, k.x0, Settings{Method: ProxCG, Conjugacy: formula, Lipschitz: k.l}, want)
		})
	}
}

// counts is a Poisson problem with a ring-shaped blur, no background and some pixels that saw nothing.
type counts struct{ z []float64 }

func (c counts) blur(x []float64) []float64 {
	n, out := len(x), make([]float64, len(x))
	for i := range x {
		out[i] = x[i]/2 + (x[(i+1)%n]+x[(i+n-1)%n])/4
	}
	return out
}

// correction is A'(z/Ax).
func (c counts) correction(x []float64) []float64 {
	ratio := c.blur(x)
	for i, z := range c.z {
		if z > 0 {
			z /= ratio[i]
		}
		ratio[i] = z
	}
	return c.blur(ratio)
}

func (c counts) problem() Problem {
	return Problem{
		Func: func(x []float64) (sum float64) {
			for i, v := range c.blur(x) {
				if sum += v - c.z[i]; c.z[i] > 0 {
					sum += c.z[i] * math.Log(c.z[i]/v)
				}
			}
			return sum
		},
		Grad: func(grad, x []float64) {
			floats.ScaleTo(grad, -1, c.correction(x))
			floats.AddConst(1, grad)
		},
		Penalty: func(x []float64) float64 {
			if floats.Min(x) < 0 {
				return math.Inf(1)
			}
			return 0
		},
		Prox:       func(dst, v []float64, _ float64) { clip(dst, v) },
		ScaledProx: func(dst, v, _ []float64) { clip(dst, v) },
		Project:    func(x []float64) { clip(x, x) },
		Metric:     func(scale, y []float64) { copy(scale, y) },
	}
}

func clip(dst, v []float64) {
	for i := range v {
		dst[i] = max(v[i], 0)
	}
}

var (
	someCounts = counts{[]float64{0, 0, 0, 1, 40, 300, 25, 2, 0, 0, 1, 0}}
	flatStart  = []float64{30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30, 30}
)

func TestRichardsonLucyIsTheMultiplicativeUpdate(t *testing.T) {
	var want [][]float64
	x := flatStart
	for range 30 {
		x = floats.MulTo(make([]float64, len(x)), x, someCounts.correction(x))
		want = append(want, x)
	}
	sameIterates(t, someCounts.problem(), flatStart, Settings{Method: RichardsonLucy}, want)
}
