package cpu

import "github.com/gpufista/gpufista/internal/compute"

// observation is compute.Data with its buffers opened.
type observation struct {
	kind                              compute.Fidelity
	observed, backgroundImage, weight []float64
	background                        float64
}

func openData(d compute.Data) *observation {
	return &observation{d.Fidelity, samples(d.Observed), samples(d.BackgroundImage), samples(d.Weight), d.Background}
}

func (o *observation) term(i int) weightedTerm {
	return weigh(term{o.kind, o.observed[i], sampleOr(o.backgroundImage, i, o.background)}, sampleOr(o.weight, i, 1))
}

// DataGradient implements compute.DataTerms.
func (b *backend) DataGradient(dst compute.Buffer, data compute.Data, at compute.Point, outside *float64) {
	gradient, o, y := samples(dst), openData(data), openPoint(at)
	*outside = total(len(gradient), 1, func(lo, hi int) (s sums) {
		for i := lo; i < hi; i++ {
			switch t, v := o.term(i), y.at(i); {
			case t.missing():
				gradient[i] = 0
			case t.outside(v):
				gradient[i] = 0
				s[0]++
			default:
				gradient[i] = t.gradient(v)
			}
		}
		return s
	})[0]
}

// DataStep implements compute.DataTerms.
func (b *backend) DataStep(dst compute.Buffer, data compute.Data, from compute.Point, move compute.Buffer, out *compute.DataSums) {
	reached, o, y, m := samples(dst), openData(data), openPoint(from), samples(move)
	s := total(len(y.x), 1, func(lo, hi int) (s sums) {
		for i := lo; i < hi; i++ {
			step := sampleOr(m, i, 0)
			v := y.x[i] + step
			if t := o.term(i); !t.missing() {
				s[0] += t.value(v)
				s[1] += t.bregman(y.at(i), step-y.offset(i))
			}
			if reached != nil {
				reached[i] = v
			}
		}
		return s
	})
	*out = compute.DataSums{Value: s[0], Bregman: s[1]}
}

// DataAlong implements compute.DataTerms.
func (b *backend) DataAlong(data compute.Data, at compute.Point, out *compute.Along) {
	o, y := openData(data), openPoint(at)
	s := total(len(y.x), 1, func(lo, hi int) (s sums) {
		for i := lo; i < hi; i++ {
			if t := o.term(i); !t.missing() {
				s[0] += t.gradient(y.x[i])*y.offset(i) + t.bregman(y.x[i], y.offset(i))
				s[1] += t.gradient(y.at(i)) * y.move[i]
			}
		}
		return s
	})
	*out = compute.Along{Change: s[0], Slope: s[1]}
}

// DataSlack implements compute.DataTerms.
func (b *backend) DataSlack(data compute.Data, x, tilt compute.Buffer, ridge float64, within compute.Bounds, slack *float64) {
	o, xs, tilts := openData(data), samples(x), samples(tilt)
	*slack = total(len(xs), 1, func(lo, hi int) (s sums) {
		for i := lo; i < hi; i++ {
			t := o.term(i)
			best := clip(t.minimiser(tilts[i], ridge), within)
			d := xs[i] - best
			s[0] += d * (tilts[i] + ridge*(best+d/2))
			if !t.missing() {
				s[0] += d*t.gradient(best) + t.bregman(best, d)
			}
		}
		return s
	})[0]
}
