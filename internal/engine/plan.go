package engine

import (
	"cmp"

	"github.com/gpufista/gpufista/solver"
)

// plan is all that is decided about a model before its data is seen.
type plan struct {
	Layout
	spec     Spec
	geometry geometry
	// settings name a method, never auto. tuned says that the engine chose it, and may depart from its paper.
	settings solver.Settings
	tuned    bool
	// dual says that the model is solved through the TV dual alone.
	dual bool
}

func newPlan(l Layout, spec Spec, settings solver.Settings) plan {
	p := plan{Layout: l, spec: spec, geometry: geometryOf(l.Shape, spec), settings: settings, tuned: automatic(settings)}
	p.dual = spec.Flux().HasLowerBound() && l.Complete() && !needsPrimal(settings)
	switch {
	case p.dual && p.tuned:
		p.settings = fastestOnDual(settings)
	case p.tuned:
		p.settings = fastestOnPrimal(settings, p.hasMetric())
	}
	return p
}

// hasMetric reports that some samples can take much longer steps than others.
func (p plan) hasMetric() bool {
	unevenlySeen := p.Missing || p.Weighted || p.spec.Blurred() && p.spec.Boundary == Extend
	return p.spec.Penalty().Traits().Metric && (p.spec.Term().Counts || unevenlySeen)
}

func automatic(s solver.Settings) bool { return s.Method == "" || s.Method == solver.Auto }

// needsPrimal reports settings that only mean something for an iteration on the image itself.
func needsPrimal(s solver.Settings) bool {
	switch s.Method {
	case solver.SAGE, solver.MTWIST, solver.ProxCG, solver.RichardsonLucy:
		return true
	}
	return false
}

// fastestOnDual takes constant steps. The dual's Lipschitz bound is nearly tight, so backtracking
// saves only about a tenth of the iterations, and steps that need no sums can run in batches.
func fastestOnDual(s solver.Settings) solver.Settings {
	s.Method = solver.GFISTA
	if s.Lipschitz == 0 && s.Rho == 0 && s.Delta == 0 {
		s.Backtracking = cmp.Or(s.Backtracking, solver.NoBacktracking)
	}
	return s
}

// fastestOnPrimal restarts on the gradient, and uses the metric where there is one. It leaves that
// unclipped, and skips SAGE's projection, which costs a third use of the operator and saves no iterations.
func fastestOnPrimal(s solver.Settings, hasMetric bool) solver.Settings {
	s.Method = solver.GFISTA
	if s.Change > 0 {
		// A restart serves the objective's last digits. It delays the fine detail, which converges slowly without momentum.
		s.Restart = cmp.Or(s.Restart, solver.NoRestart)
	}
	s.Restart = cmp.Or(s.Restart, solver.GradientRestart)
	if hasMetric && s.Backtracking != solver.NoBacktracking && s.Lipschitz == 0 {
		s.Method, s.NoProjection = solver.SAGE, true
		if s.S1 == nil && s.S2 == nil {
			s.S1, s.S2 = new(1e12), new(0.0)
		}
	}
	return s
}

func needsOf(s solver.Settings, hasMetric, constrained bool) needs {
	sage := s.Method == solver.SAGE
	return needs{
		metric:     hasMetric && (sage || s.Method == solver.RichardsonLucy),
		projection: constrained && sage && !s.NoProjection,
		search:     s.Method == solver.MTWIST || s.Method == solver.ProxCG,
	}
}
