package engine

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
)

// imaging puts a composite problem together from a Spec. It lasts only until that is loaded.
type imaging struct {
	*composite
	plan
	term DataTerm
	// observed is folded, and found describes its data.
	observed Observation
	found    survey
}

func newImaging(w *Workspace, p plan) imaging {
	var operator compute.Operator
	if !p.geometry.identity() {
		operator = w.Forward(p.geometry.forward)
	}
	domain, term := p.geometry.forward.Domain, p.spec.Term()
	n := needsOf(p.settings, p.hasMetric(), p.spec.Constrained())
	traits := p.spec.Penalty().Traits()
	_, piloted := p.spec.Penalty().(Piloted) // A pilot's prior may not be smooth.
	n.clipsOnly, n.quadraticForm = traits.Smooth && !piloted || !p.spec.Penalised(), traits.Quadratic
	c := newComposite(w, operator, domain, p.Shape, n)
	if term.Counts && p.Background {
		c.data.BackgroundImage = w.Buffer(p.Shape)
	}
	if p.Weighted {
		c.data.Weight = w.Buffer(p.Shape)
	}
	c.prior = p.spec.Penalty().Build(w, domain, p.spec.Constrained())
	m := imaging{composite: c, plan: p, term: term}
	if c.metric != nil && (operator != nil || p.Missing || p.Weighted || term.quadratic != nil || m.pointwise()) {
		c.metric.Weight = w.Buffer(domain)
	}
	c.smooth = smoothPart(c.prior)
	return m
}

func (m imaging) load(o Observation, start Image) error {
	spec := m.spec
	m.observed, m.found = o, surveyOf(o.Data.Data)
	m.units = quadraticUnits(m.found, spec.Penalty().Traits().ShiftInvariant && spec.Ridge == 0)
	if m.term.Counts {
		m.units = countingUnits(m.found)
	}
	if spec.Narrow() || spec.Floor != 0 {
		m.units.centre = spec.surround()
	}
	m.units.floor = spec.Floor
	// The backend's weights are relative to the typical one, so its steps are those of unweighted data.
	typical := typicalWeight(o.Weight.Data)
	m.units.energy *= typical
	m.ridge, m.lower = spec.Ridge/m.units.curvature(), m.units.lower(spec.Constrained())
	if spec.Penalised() {
		m.prior.Weigh(m.units.lambda(spec.Lambda), m.units.scale)
	}

	// Counts cannot be centred, so what is taken off the scene goes to their background.
	ofData, ofBackground := m.dataUnits(), units{scale: m.units.scale}
	ofBackground.centre = ofData.centre - m.units.centre
	m.data.Fidelity, m.data.Background = spec.Fidelity, ofBackground.inward(spec.Background)
	m.send(m.data.Observed, ofData, o.Data.Data)
	if m.data.BackgroundImage != nil {
		m.send(m.data.BackgroundImage, ofBackground, o.Background.Data)
	}
	if m.Weighted {
		m.send(m.data.Weight, units{scale: typical}, o.Weight.Data)
	}
	m.describe(typical)
	switch {
	case m.metric == nil:
	case m.diagonal():
		m.weighByCurvature(typical)
	default:
		m.weigh(typical)
	}
	if err := m.findLipschitz(m.settings, m.steepest(), m.geometry.operatorNormBound); err != nil {
		return err
	}
	m.stiffness.ofData = m.geometry.binGain()
	m.smooth.observe(m)
	m.useSmooth(m.smooth)
	return m.start(start)
}

// dataUnits are the units of x, but that counts are never centred.
func (m imaging) dataUnits() units {
	u := m.units
	if m.term.Counts {
		u.centre = 0
	}
	return u
}

// typicalWeight is the mean size of the weights that are not 0, and 1 if there are none.
func typicalWeight(weights []float64) float64 {
	sum, count := 0.0, 0.0
	for _, w := range weights {
		if w != 0 {
			sum, count = sum+math.Abs(w), count+1
		}
	}
	return cmp.Or(sum/max(count, 1), 1)
}

func (m *imaging) sample(i int) Sample { return m.spec.Sample(&m.observed, i) }

func (m imaging) leastBackground() float64 {
	if m.Background {
		return slices.Min(m.observed.Background.Data)
	}
	return m.spec.Background
}

// diagonal reports weighted squares of counts whose Hessian is a constant, positive diagonal.
func (m imaging) diagonal() bool {
	return m.term.Counts && m.term.quadratic != nil && m.operator == nil && m.Complete()
}

// describe fills in what the solver is told, but for the Lipschitz bound.
func (m imaging) describe(typicalWeight float64) {
	guess := typicalWeight / float64(m.geometry.forward.Bin*m.geometry.forward.Bin)
	if m.term.Counts {
		guess /= max(m.found.mean, m.leastBackground(), m.units.scale/2)
	}
	m.known = step.Constants{
		Guess: guess, MuG: m.spec.Ridge, Epsilon: m.Info().Epsilon, Negligible: m.units.negligible(m.Shape.Len()),
		Size: m.geometry.forward.Domain.Len(),
	}
	if m.diagonal() {
		most := 0.0
		for i := range m.Shape.Len() {
			_, variance := m.term.square(m.sample(i))
			most = max(most, variance)
		}
		m.known.MuF = 1 / most
	} else if m.spec.Penalty().Traits().Smooth && !m.term.Counts && m.operator == nil && m.Complete() && !m.Weighted {
		m.known.MuF = 1
	}
	if prior, able := m.prior.(certifier); able {
		m.certificate = prior.certify(m)
	}
}

// steepest bounds the second derivative of the data term.
func (m imaging) steepest() (most float64) {
	if !m.Weighted && !m.term.Counts {
		return 1
	}
	for i, z := range m.observed.Data.Data {
		if s := m.sample(i); finite(z) {
			most = max(most, math.Abs(s.Weight)*m.term.steepest(z, s.Background))
		}
	}
	return most
}

// viewed is an imaging problem, which knows what part of its domain is the result.
type viewed struct {
	*composite
	view volume.Box
}

// ViewChange implements step.Viewer.
func (v viewed) ViewChange() (float64, error) {
	var x, move compute.Moments
	v.MomentsIn(v.x.image, v.view, &x)
	v.MomentsIn(v.move.image, v.view, &move)
	err := v.Wait()
	spread := x.SumSq - x.Sum*x.Sum/float64(v.view.Pixels()*v.x.image.Shape().Components)
	return math.Sqrt(move.SumSq / spread), err
}
