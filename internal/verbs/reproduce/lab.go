package reproduce

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/report/plots"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// lab is an experiment under way. Its first error stays, and turns the later solves into empty ones,
// so that an experiment reads as its paper does.
type lab struct {
	Options
	Outcome
	ctx context.Context
	err error
}

func (l *lab) keep(err error) { l.err = cmp.Or(l.err, err) }

// side is the length of an axis, and count a number of iterations, given the paper's.
func (l *lab) side(n int) int {
	if l.Quick {
		return max(n/8, 32)
	}
	return n
}

func (l *lab) count(n int) int {
	if l.Quick {
		return min(n, 20+n/50)
	}
	return n
}

func (l *lab) describe(format string, args ...any) {
	l.Setup = append(l.Setup, fmt.Sprintf(format, args...))
}

// problem is a model that several solvers run on.
type problem struct {
	*lab
	build func(solver.Settings) (*engine.Model, error)
	// start, unless it is empty, replaces the one that the model would choose.
	start volume.Image
	// optimum is the least objective that any run has reached.
	optimum float64
	// measure is the error of an iterate, and label its name. A run ends once that is below floor.
	measure func(solver.Iteration) float64
	label   string
	floor   float64
	// assessed asks for the gap and a fresh objective at each iteration, which doubles its cost. A
	// problem that is solved through its dual needs it.
	assessed bool
}

func (l *lab) newProblem(build func(solver.Settings) (*engine.Model, error)) *problem {
	p := &problem{lab: l, build: build, optimum: math.Inf(1), label: "(F - F*) / F*"}
	p.measure = func(it solver.Iteration) float64 { return it.Objective/p.optimum - 1 }
	return p
}

func (l *lab) imaging(data volume.Image, spec engine.Spec) *problem {
	return l.newProblem(func(s solver.Settings) (*engine.Model, error) {
		return engine.New(l.Backend, engine.Observation{Data: data}, spec, s)
	})
}

func (l *lab) regression(r engine.Regression) *problem {
	return l.newProblem(func(s solver.Settings) (*engine.Model, error) { return engine.NewRegression(l.Backend, r, s) })
}

func (p *problem) solve(ctx context.Context, name string, s solver.Settings) {
	if p.err != nil {
		return
	}
	if p.Starting != nil {
		p.Starting(name)
	}
	if err := cmp.Or(p.minimise(ctx, s), p.ctx.Err()); err != nil {
		p.keep(fmt.Errorf("%s: %w", name, err))
	}
}

func (p *problem) minimise(ctx context.Context, s solver.Settings) error {
	model, err := p.build(s)
	if err != nil {
		return err
	}
	defer model.Release()
	if !p.start.Empty() {
		p.keep(model.SetStart(p.start))
	}
	result, err := model.Solve(ctx)
	p.optimum = min(p.optimum, result.Objective)
	return err
}

// calibrate finds F* with the default solver, to well below the floor if the limit allows.
func (p *problem) calibrate(floor float64, limit int) {
	p.floor = max(floor, 8*p.Backend.Info().Epsilon)
	p.solve(p.ctx, "the reference", solver.Settings{Tol: new(p.floor / 10), MaxIter: p.count(limit)})
}

// run records at most n iterations of a solver.
func (p *problem) run(name string, n int, s solver.Settings) *series {
	return p.runUntil(name, n, s, func(it solver.Iteration) bool { return p.floor > 0 && math.Abs(p.measure(it)) < p.floor })
}

func (p *problem) runUntil(name string, n int, s solver.Settings, done func(solver.Iteration) bool) *series {
	r := &series{plots.Run{Name: name}, p}
	s.Tol, s.MaxIter = new(0.0), p.count(n)
	ctx, stop := context.WithCancel(p.ctx)
	defer stop()
	s.Progress = func(it solver.Iteration) {
		if r.Record(it); done(it) {
			stop()
		}
	}
	if p.assessed {
		s.OnIteration = func(solver.Iteration) bool { return false }
	}
	p.solve(ctx, name, s)
	if r.last().Iterations != len(r.Iterations) {
		p.keep(fmt.Errorf("%s ran in batches, which hide its iterations", name))
	}
	return r
}

// plotErrors adds a panel of the runs' errors. Call it after the last run, which may lower F*.
func (p *problem) plotErrors(title string, runs ...*series) {
	p.plot(plots.Panel{Title: title, YLabel: p.label, Floor: p.floor / 3}, p.measure, runs)
}

// plotLipschitz adds a panel of L_k, times a factor that restores the paper's units.
func (p *problem) plotLipschitz(title string, factor float64, runs ...*series) {
	p.plot(plots.Panel{Title: title, YLabel: "L_k"}, func(it solver.Iteration) float64 { return factor * it.Lipschitz }, runs)
}

func (l *lab) plot(panel plots.Panel, quantity func(solver.Iteration) float64, runs []*series) {
	for _, r := range runs {
		panel.Curves = append(panel.Curves, r.Curve(quantity))
	}
	l.Figure.Panels = append(l.Figure.Panels, panel)
}
