package cpu

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// tvProx is compute.TVProx with its buffers opened.
type tvProx struct {
	*differences
	target, steps []float64
	step, lower   float64
}

func openProx(p compute.TVProx) *tvProx {
	return &tvProx{newDifferences(p.TV, p.Target.Shape()), samples(p.Target), samples(p.Steps), p.Step, p.Lower}
}

// stepRow returns one channel's row of Steps, or nil.
func (p *tvProx) stepRow(channel, row int) []float64 {
	if p.steps == nil {
		return nil
	}
	return p.row(p.steps, channel, row)
}

// unconstrained writes one channel's row of Target - step*D'field.
func (p *tvProx) unconstrained(dst, field []float64, channel, row int) {
	p.adjoint(dst, field, channel, row)
	scale := -p.step
	if p.steps != nil {
		floats.Mul(dst, p.stepRow(channel, row))
		scale = -1
	}
	floats.AddScaledTo(dst, p.row(p.target, channel, row), scale, dst)
}

// primal writes u(field), and moves the average a fraction of the way there.
func (p *tvProx) primal(image, field, average []float64, fraction float64) {
	p.sweep(0, func(row int, _ [][]float64, _ *sums) {
		for c := range p.shape.Components {
			u, mean := p.row(image, c, row), p.row(average, c, row)
			p.unconstrained(u, field, c, row)
			lower := p.lower
			for x, v := range u[:len(mean)] {
				if v < lower {
					v, u[x] = lower, lower
				}
				mean[x] += fraction * (v - mean[x])
			}
		}
	})
}

// dualMetric writes a row of the h of compute.TVProx.
func (p *tvProx) dualMetric(dst []float64, row int) {
	if p.steps == nil {
		for x := range dst {
			dst[x] = p.step
		}
		return
	}
	clear(dst)
	for k := range p.components {
		ahead := p.ahead(p.steps, k, row)
		for x, here := range p.stepRow(k%p.shape.Components, row) {
			far := here
			if x < len(ahead) {
				far = ahead[x]
			}
			dst[x] = max(dst[x], (here+far)/2)
		}
	}
}

// ascend turns y, in the field, into the projection of y + sigma*D image.
func (p *tvProx) ascend(field, image []float64, tau float64) {
	p.sweep(2+p.components, func(row int, work [][]float64, _ *sums) {
		sigma, factor, g := work[0], work[1], work[2:]
		if p.steps != nil || sigma[0] == 0 { // A uniform step is filled in only once.
			p.dualMetric(sigma, row)
			for x := range sigma {
				sigma[x] = tau / sigma[x]
			}
		}
		p.apply(g, image, row)
		for first := 0; first < p.components; first += p.group {
			p.project(field, g[first:first+p.group], first, row, sigma, factor)
		}
	})
}

// project updates one group of components on a row. It overwrites normSq.
func (p *tvProx) project(field []float64, g [][]float64, first, row int, sigma, normSq []float64) {
	// Slices of one known length, and constants in locals, keep checks and loads out of the loops.
	n, lambda, huber := len(sigma), p.Lambda, p.Huber
	normSq = normSq[:n]
	clear(normSq)
	for k := range g {
		y, difference := p.row(field, first+k, row)[:n], g[k][:n]
		for x, s := range sigma {
			moved := y[x] + s*difference[x]
			y[x] = moved
			normSq[x] += moved * moved
		}
	}
	factor := normSq
	for x, s := range sigma {
		switch radius := lambda + s*huber; {
		case normSq[x] > radius*radius:
			factor[x] = lambda / math.Sqrt(normSq[x])
		case huber > 0:
			factor[x] = lambda / radius
		default:
			factor[x] = 1
		}
	}
	for k := range g {
		floats.Mul(p.row(field, first+k, row), factor)
	}
}

// TVSteps implements compute.TotalVariation.
func (b *backend) TVSteps(prox compute.TVProx, state compute.DualState, steps []compute.DualStep) {
	p := openProx(prox)
	image := samples(state.Image)
	for _, step := range steps {
		previous, current, next := samples(state.Previous), samples(state.Current), samples(state.Next)
		parallel.Ranges(len(next), chunkWork, func(lo, hi int) {
			y, now := next[lo:hi], current[lo:hi]
			floats.AddScaledTo(y, now, step.Beta, floats.SubTo(y, now, previous[lo:hi]))
		})
		p.primal(image, next, samples(state.Average), step.Averaging)
		p.ascend(next, image, step.Tau)
		state = state.Rotated(1)
	}
}

// dualMove returns Next - y, in working space.
func (b *backend) dualMove(state compute.DualState, beta float64) []float64 {
	previous, current, next := samples(state.Previous), samples(state.Current), samples(state.Next)
	b.scratch = slices.Grow(b.scratch[:0], len(next))
	d := b.scratch[:len(next)]
	parallel.Ranges(len(d), chunkWork, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			d[i] = next[i] - (current[i] + beta*(current[i]-previous[i]))
		}
	})
	return d
}

// TVTrial implements compute.TotalVariation.
func (b *backend) TVTrial(prox compute.TVProx, state compute.DualState, step compute.DualStep, out *compute.DualSums) {
	b.TVSteps(prox, state, []compute.DualStep{step})
	p, d := openProx(prox), b.dualMove(state, step.Beta)
	s := p.sweep(1, func(row int, rows [][]float64, s *sums) {
		work := rows[0]
		for c := range p.shape.Components {
			p.adjoint(work, d, c, row)
			steps := p.stepRow(c, row)
			for x, q := range work {
				s[0] += sampleOr(steps, x, p.step) * q * q / 2
			}
		}
		p.dualMetric(work, row)
		for k := range p.components {
			current, next := p.row(samples(state.Current), k, row), p.row(samples(state.Next), k, row)
			for x, move := range p.row(d, k, row) {
				s[1] += work[x] * move * move
				s[2] -= work[x] * move * (next[x] - current[x])
			}
		}
	})
	*out = compute.DualSums{Bregman: s[0], StepSq: s[1], Restart: s[2]}
}

// TVDualChange implements compute.TotalVariation.
func (b *backend) TVDualChange(prox compute.TVProx, state compute.DualState, change *float64) {
	p, d, current := openProx(prox), b.dualMove(state, 0), samples(state.Current)
	*change = p.sweep(2, func(row int, work [][]float64, s *sums) {
		for c := range p.shape.Components {
			p.unconstrained(work[0], current, c, row)
			p.adjoint(work[1], d, c, row)
			steps := p.stepRow(c, row)
			for x, w := range work[0] {
				step := sampleOr(steps, x, p.step)
				s[0] += integrateAtLeast(w, -step*work[1][x], p.lower) / step
			}
		}
		for k := range p.components {
			from := p.row(current, k, row)
			for x, move := range p.row(d, k, row) {
				s[0] += p.Huber / p.Lambda * move * (from[x] + move/2)
			}
		}
	})[0]
}

// integrateAtLeast is the integral of max(t, lower) from w to w + d.
func integrateAtLeast(w, d, lower float64) float64 {
	if w >= lower && w+d >= lower {
		return d * (w + d/2)
	}
	from, to := max(w, lower), max(w+d, lower)
	return (to-from)*((to+from)/2-lower) + lower*d
}

// TVGap implements compute.TotalVariation.
func (b *backend) TVGap(prox compute.TVProx, state compute.DualState, plain, averaged *compute.TVQuality) {
	p, field := openProx(prox), samples(state.Current)
	p.primal(samples(state.Image), field, samples(state.Average), 0)
	*plain, *averaged = p.quality(samples(state.Image), field), p.quality(samples(state.Average), field)
}

func (p *tvProx) quality(image, field []float64) compute.TVQuality {
	s := p.sweep(1+p.components, func(row int, work [][]float64, s *sums) {
		free, g := work[0], work[1:]
		p.apply(g, image, row)
		value, slack := p.evaluate(g, field, row)
		s[1] += value
		s[2] += slack
		for c := range p.shape.Components {
			p.unconstrained(free, field, c, row)
			steps, target := p.stepRow(c, row), p.row(p.target, c, row)
			for x, v := range p.row(image, c, row) {
				u, weight := max(free[x], p.lower), 0.5/sampleOr(steps, x, p.step)
				s[0] += weight * square(v-target[x])
				s[2] += weight * (v - u) * (v + u - 2*free[x])
			}
		}
	})
	return compute.TVQuality{Fit: s[0], Prior: s[1], Gap: s[2]}
}
