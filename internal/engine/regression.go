package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Regression states loss(Xw, y) + L1|w|_1 + (L2/2)|w|^2.
type Regression struct {
	X compute.Matrix
	// Y holds the targets of a squared loss, or labels of +1 and -1 for the logistic one.
	Y        []float64
	Logistic bool
	L1, L2   float64
	// Intercept leaves the last coefficient unpenalised.
	Intercept bool
	// SmoothRidge counts the L2 term as part of f, as Calatroni and Chambolle's experiment does.
	SmoothRidge bool
}

// Validate checks everything but the entries of X, which would take a pass over them.
func (r Regression) Validate() error {
	if i := slices.IndexFunc(r.Y, func(y float64) bool { return !(math.Abs(y) < largestEntry) }); i >= 0 {
		return fmt.Errorf("value %d of the target is %v", i+1, r.Y[i])
	}
	switch {
	case len(r.Y) != r.X.Rows:
		return fmt.Errorf("the matrix has %d rows and the target %d", r.X.Rows, len(r.Y))
	case !volume.Finite(r.L1) || !volume.Finite(r.L2) || r.L1 < 0 || r.L2 < 0:
		return fmt.Errorf("l1 and l2 must be finite and not negative, not %v and %v", r.L1, r.L2)
	}
	return r.X.Check()
}

// NewRegression moves a regression to a backend. The model's Result is the vector of coefficients.
func NewRegression(backend compute.Backend, r Regression, settings solver.Settings) (*Model, error) {
	if err := cmp.Or(r.Validate(), settings.Validate()); err != nil {
		return nil, err
	}
	if automatic(settings) {
		settings = r.fastest(settings)
	}
	columns, err := measureColumns(r.X)
	if err != nil {
		return nil, err
	}
	w, coefficients := &Workspace{Backend: backend}, compute.Vector(r.X.Columns)
	needed := needsOf(settings, !r.SmoothRidge, false)
	columns.ForRoundTrips = !r.Logistic && !needed.search
	c := newComposite(w, w.NewMatrix(&w.arena, columns.Matrix), coefficients, compute.Vector(r.X.Rows), needed)
	c.cached = newCachedGradient(w, c.operator, coefficients)
	m := &Model{space: w, problem: c, primal: c, plan: newPlan(Layout{Shape: coefficients}, Spec{Prior: L1{}, Lambda: r.L1}, settings)}
	if err := cmp.Or(r.load(c, columns, settings), backend.Err()); err != nil {
		m.Release()
		return nil, err
	}
	m.units = c.units
	return m, nil
}

// fastest leaves the metric unclipped, since the columns of one table may differ by many orders of magnitude.
func (r Regression) fastest(s solver.Settings) solver.Settings {
	clipped := s.S1 != nil || s.S2 != nil
	if s = fastestOnPrimal(s, !r.SmoothRidge); s.Method == solver.SAGE && !clipped {
		s.S1 = new(1 / (leastNorm * leastNorm))
	}
	return s
}

// leastNorm is the squared norm, relative to the mean, below which a column's step grows no further.
const leastNorm = 1e-24

func (r Regression) load(c *composite, columns measuredMatrix, settings solver.Settings) error {
	curvature := 1.0
	c.units = quadraticUnits(statisticsOf(r.Y), false)
	if r.Logistic {
		c.units, c.data.Fidelity, curvature = units{scale: 1, energy: 1}, compute.Logistic, 0.25
	}
	c.send(c.data.Observed, c.units, r.Y)
	c.units.scale /= columns.scale
	c.constants = step.Constants{Epsilon: c.Info().Epsilon, Negligible: c.units.negligible(len(r.Y)), Size: len(r.X.Data)}
	r.loadPenalty(c)

	typical := cmp.Or(columns.total/float64(r.X.Columns), 1)
	c.constants.Guess = curvature * typical * c.units.curvature()
	if c.metric != nil {
		// Each coefficient steps by the inverse of its column's squared norm, so their units do not matter.
		*c.metric = metric{typical: 1, guess: curvature * typical}
		c.metric.Static, c.metric.Weight, c.metric.Floor = true, c.Buffer(c.target.Shape()), leastNorm
		c.send(c.metric.Weight, units{scale: typical}, columns.norms)
	}
	frobenius := func() (float64, bool) { return columns.total, false }
	return cmp.Or(c.findLipschitz(settings, curvature*c.units.curvature(), frobenius), c.mustBegin())
}

func (r Regression) loadPenalty(c *composite) {
	ridge, modulus := r.L2/c.units.curvature(), r.L2
	if r.Intercept {
		c.free, modulus = 1, 0
		if c.steps == nil {
			c.steps = c.Buffer(c.target.Shape())
		}
	}
	if r.SmoothRidge {
		c.smoothRidge, c.constants.MuF = ridge, modulus
	} else {
		c.ridge, c.constants.MuG = ridge, modulus
	}
	prior := &l1Prior{c.Workspace, compute.L1{Lambda: c.units.lambda(r.L1), Free: c.free}}
	c.prior = prior
	if !r.Intercept && r.L1+r.L2 > 0 {
		c.certificate = c.residualCertificate(step.TightGap, prior)
	}
}
