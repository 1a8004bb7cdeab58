package models

import (
	"cmp"
	"fmt"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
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

func (r Regression) validate() error {
	switch {
	case r.X.Rows < 1 || r.X.Columns < 1 || len(r.X.Data) != r.X.Rows*r.X.Columns:
		return fmt.Errorf("the matrix has %d numbers for %d rows and %d columns", len(r.X.Data), r.X.Rows, r.X.Columns)
	case len(r.Y) != r.X.Rows:
		return fmt.Errorf("the matrix has %d rows and the target %d", r.X.Rows, len(r.Y))
	case !finite(r.L1) || !finite(r.L2) || r.L1 < 0 || r.L2 < 0:
		return fmt.Errorf("l1 and l2 must be finite and not negative, not %v and %v", r.L1, r.L2)
	}
	return nil
}

// NewRegression moves a regression to a backend. The model's Result is the vector of coefficients.
func NewRegression(backend compute.Backend, r Regression, settings solver.Settings) (*Model, error) {
	if err := cmp.Or(r.validate(), settings.Validate()); err != nil {
		return nil, err
	}
	if automatic(settings) {
		settings = fastestOnPrimal(settings, !r.SmoothRidge)
	}
	w, coefficients := &workspace{Backend: backend}, compute.Vector(r.X.Columns)
	c := newComposite(w, own(w, w.NewMatrix(r.X)), coefficients, compute.Vector(r.X.Rows), needsOf(settings, !r.SmoothRidge, false))
	m := &Model{space: w, engine: c, primal: c, plan: newPlan(coefficients, Spec{Prior: L1, Lambda: r.L1}, settings, false)}
	if err := cmp.Or(r.load(c, settings), backend.Err()); err != nil {
		m.Release()
		return nil, err
	}
	return m, nil
}

func (r Regression) load(c *composite, settings solver.Settings) error {
	curvature := 1.0
	c.units = quadraticUnits(surveyOf(r.Y), false)
	if r.Logistic {
		c.units, c.data.Fidelity, curvature = units{scale: 1, energy: 1}, compute.Logistic, 0.25
	}
	c.Upload(c.data.Observed, c.units.normalised(r.Y))

	c.known = step.Constants{Epsilon: c.Info().Epsilon, Negligible: c.units.negligible(len(r.Y)), Size: len(r.X.Data)}
	modulus := r.L2
	if r.Intercept {
		c.free, modulus = 1, 0
		if c.steps == nil {
			c.steps = c.buffer(c.target.Shape())
		}
	}
	if c.ridge, c.known.MuG = r.L2, modulus; r.SmoothRidge {
		c.ridge, c.known.MuG, c.smoothRidge, c.known.MuF = 0, 0, r.L2, modulus
	}
	prior := &l1Prior{c.workspace, compute.L1{Lambda: c.units.lambda(r.L1), Free: c.free}}
	c.prior = prior
	if !r.Intercept && r.L1+r.L2 > 0 {
		c.certificate, c.known.Certificate = residualCertificate{prior}, step.TightGap
	}

	norms, total := r.columnNorms()
	typical := cmp.Or(total/float64(len(norms)), 1)
	c.known.Guess = curvature * typical
	if c.metric != nil {
		// Each coefficient steps by the inverse of its column's squared norm, so their units do not matter.
		*c.metric = metric{typical: 1, guess: c.known.Guess}
		c.metric.Static, c.metric.Weight, c.metric.Floor = true, c.buffer(c.target.Shape()), 1e-12
		c.Upload(c.metric.Weight, units{scale: typical}.normalised(norms))
	}
	frobenius := func() (float64, bool) { return total, false }
	return cmp.Or(c.findLipschitz(settings, curvature, frobenius), c.mustBegin())
}

// columnNorms returns the squared norm of each column, and their sum.
func (r Regression) columnNorms() (norms []float64, total float64) {
	norms = make([]float64, r.X.Columns)
	for row := range r.X.Rows {
		for j, v := range r.X.Data[row*len(norms):][:len(norms)] {
			norms[j] += v * v
		}
	}
	for _, n := range norms {
		total += n
	}
	return norms, total
}
