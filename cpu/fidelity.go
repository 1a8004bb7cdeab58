package cpu

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// term is a data term at one sample, with observation z and background b.
type term struct {
	kind compute.Fidelity
	z, b float64
}

// outside reports a prediction at which the term is infinite. With no counts it is linear, and any
// prediction will do: a blur may leave rounding errors below zero.
func (t term) outside(v float64) bool { return t.kind == compute.KL && t.z > 0 && !(v+t.b > 0) }

// curvature is the second derivative of the smooth KL term below zero.
func (t term) curvature() float64 { return t.z / (t.b * t.b) }

func (t term) value(v float64) float64 {
	switch t.kind {
	case compute.KL:
		return t.klValue(v)
	case compute.SmoothKL:
		below := min(v, 0)
		return t.klValue(max(v, 0)) + below*(1-t.z/t.b+t.curvature()*below/2)
	case compute.WLS:
		return square(v-t.z+t.b) / (2 * (t.z + t.b))
	case compute.Logistic:
		return softplus(-t.z * v)
	default:
		return square(v-t.z) / 2
	}
}

func (t term) gradient(v float64) float64 {
	switch t.kind {
	case compute.KL:
		return t.klGradient(v)
	case compute.SmoothKL:
		return t.klGradient(max(v, 0)) + t.curvature()*min(v, 0)
	case compute.WLS:
		return (v - t.z + t.b) / (t.z + t.b)
	case compute.Logistic:
		return -t.z * sigmoid(-t.z*v)
	default:
		return v - t.z
	}
}

// bregman is value(v+d) - value(v) - d*gradient(v), in a form that does not cancel.
func (t term) bregman(v, d float64) float64 {
	switch t.kind {
	case compute.KL:
		return t.klBregman(v, d)
	case compute.SmoothKL:
		return t.smoothKLBregman(v, d)
	case compute.WLS:
		return d * d / (2 * (t.z + t.b))
	case compute.Logistic:
		return softplusBregman(-t.z*v, -t.z*d)
	default:
		return d * d / 2
	}
}

func (t term) klValue(v float64) float64 {
	if t.z == 0 {
		return v + t.b
	}
	return t.z * logExcess((v+t.b-t.z)/t.z, (v+t.b)/t.z)
}

func (t term) klGradient(v float64) float64 {
	if t.z == 0 {
		return 1
	}
	return (v + t.b - t.z) / (v + t.b)
}

func (t term) klBregman(v, d float64) float64 {
	if t.z == 0 {
		return 0
	}
	return t.z * logExcess(d/(v+t.b), (v+t.b+d)/(v+t.b))
}

// smoothKLBregman adds the distances covered above and below zero, and a term for crossing it.
func (t term) smoothKLBregman(v, d float64) float64 {
	w := v + d
	switch {
	case v >= 0 && w >= 0:
		return t.klBregman(v, d)
	case v < 0 && w < 0:
		return t.curvature() * d * d / 2
	case v >= 0:
		return t.klBregman(v, -v) + t.curvature()*w*w/2 - w*t.z*v/(t.b*(v+t.b))
	default:
		return t.klBregman(0, w) + t.curvature()*v*(v/2-w)
	}
}

// minimiser is where value(x) + tilt*x + ridge*x^2/2 is least. It is infinite where that has no minimum.
func (t term) minimiser(tilt, ridge float64) float64 {
	switch t.kind {
	case compute.Squares:
		return lineZero(tilt-t.z, 1+ridge)
	case compute.WLS:
		return lineZero(tilt-(t.z-t.b)/(t.z+t.b), 1/(t.z+t.b)+ridge)
	}
	// The mean m = x + b solves ridge*m^2 + a*m = z.
	a := 1 + tilt - ridge*t.b
	root := math.Sqrt(a*a + 4*ridge*t.z)
	x := math.Inf(1)
	if a > 0 {
		x = 2*t.z/(a+root) - t.b
	} else if ridge > 0 {
		x = (root-a)/(2*ridge) - t.b
	}
	if t.kind == compute.SmoothKL && x < 0 {
		return lineZero(1-t.z/t.b+tilt, t.curvature()+ridge)
	}
	return x
}

// lineZero is where offset + slope*x turns positive, for a slope that is not negative.
func lineZero(offset, slope float64) float64 {
	if slope > 0 {
		return -offset / slope
	}
	return math.Copysign(math.Inf(1), -offset)
}

func square(x float64) float64 { return x * x }

// logExcess is s - log(1+s). It takes 1+s as well, which is the more accurate of the two near s = -1.
func logExcess(s, onePlusS float64) float64 {
	if !(onePlusS > 0) {
		return math.Inf(1)
	}
	if math.Abs(s) > 0.05 {
		return s - math.Log(onePlusS)
	}
	// log(1+s) = 2 atanh(t), and s - 2t = st.
	t := s / (2 + s)
	tt := t * t
	return t * (s - 2*tt*(1.0/3+tt*(1.0/5+tt*(1.0/7+tt*(1.0/9+tt/11)))))
}

// expExcess is exp(s) - 1 - s.
func expExcess(s float64) float64 {
	if math.Abs(s) > 0.01 {
		return math.Expm1(s) - s
	}
	return s * s * (1.0/2 + s*(1.0/6+s*(1.0/24+s*(1.0/120+s*(1.0/720+s/5040)))))
}

func softplus(a float64) float64 { return max(a, 0) + math.Log1p(math.Exp(-math.Abs(a))) }

func sigmoid(a float64) float64 { return 1 / (1 + math.Exp(-a)) }

func softplusBregman(a, d float64) float64 {
	// The distance is the same from -a to -a-d, and nothing cancels on the side where sigmoid is small.
	if a > 0 {
		a, d = -a, -d
	}
	p := sigmoid(a)
	if math.Abs(d) > 1 {
		return softplus(a+d) - softplus(a) - p*d
	}
	excess := expExcess(d)
	s := p * (d + excess)
	return p*excess - logExcess(s, 1+s)
}
