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
	// observed is folded, stats describes its data, and typicalWeight is the unit of its weights on the backend.
	observed      Observation
	stats         statistics
	typicalWeight float64
}

func newImaging(w *Workspace, p plan) *imaging {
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
	m := &imaging{composite: c, plan: p, term: term}
	if c.metric != nil && (operator != nil || p.Missing || p.Weighted || term.quadratic != nil || m.proxDominated()) {
		c.metric.Weight = w.Buffer(domain)
	}
	c.smooth = smoothPart(c.prior)
	return m
}

// load begins at an image of the domain, or at the data if that is empty.
func (m *imaging) load(o Observation, start Image) error {
	m.observed, m.stats, m.typicalWeight = o, statisticsOf(o.Data.Data), meanWeight(o.Weight.Data)
	m.units = m.chooseUnits()
	m.ridge, m.lower = m.spec.Ridge/m.units.curvature(), m.units.inward(m.spec.Lower())
	if m.spec.Penalised() {
		m.prior.Weigh(m.units.lambda(m.spec.Lambda), m.units.scale)
	}
	m.sendObservation()
	m.describe()
	switch {
	case m.metric == nil:
	case m.diagonal():
		m.setHessianMetric()
	default:
		m.setSplitGradientMetric()
	}
	if err := m.findLipschitz(m.settings, m.maxCurvature(), m.geometry.operatorNormBound); err != nil {
		return err
	}
	m.stiffness.ofData = m.geometry.binGain()
	m.smooth.load(m)
	m.useSmooth(m.smooth)
	return m.start(start)
}

func (m *imaging) chooseUnits() units {
	spec := m.spec
	u := quadraticUnits(m.stats, spec.Penalty().Traits().ShiftInvariant && spec.Ridge == 0)
	if m.term.Counts {
		u = countingUnits(m.stats)
	}
	if spec.Narrow() || spec.Floor != 0 {
		u.centre = spec.surround()
	}
	// The backend's weights are relative to the typical one, so its steps are those of unweighted data.
	u.energy *= m.typicalWeight
	return u
}

func (m *imaging) sendObservation() {
	// Counts cannot be centred, so what is taken off the scene goes to their background.
	ofData := m.dataUnits()
	ofBackground := units{centre: ofData.centre - m.units.centre, scale: m.units.scale}
	m.data.Fidelity, m.data.Background = m.spec.Fidelity, ofBackground.inward(m.spec.Background)
	m.send(m.data.Observed, ofData, m.observed.Data.Data)
	if m.data.BackgroundImage != nil {
		m.send(m.data.BackgroundImage, ofBackground, m.observed.Background.Data)
	}
	if m.Weighted {
		m.send(m.data.Weight, units{scale: m.typicalWeight}, m.observed.Weight.Data)
	}
}

// dataUnits are the units of x, but that counts are never centred.
func (m *imaging) dataUnits() units {
	u := m.units
	if m.term.Counts {
		u.centre = 0
	}
	return u
}

// meanWeight is the mean size of the weights that are not 0, and 1 if there are none.
func meanWeight(weights []float64) float64 {
	sum, count := 0.0, 0.0
	for _, w := range weights {
		if w != 0 {
			sum, count = sum+math.Abs(w), count+1
		}
	}
	return cmp.Or(sum/max(count, 1), 1)
}

func (m *imaging) sample(i int) Sample { return m.spec.Sample(&m.observed, i) }

func (m *imaging) leastBackground() float64 {
	if m.Background {
		return slices.Min(m.observed.Background.Data)
	}
	return m.spec.Background
}

// diagonal reports weighted squares of counts whose Hessian is a constant, positive diagonal.
func (m *imaging) diagonal() bool {
	return m.term.Counts && m.term.quadratic != nil && m.operator == nil && m.Complete()
}

// describe finds the problem's certificate and its constants, but for the Lipschitz bound.
func (m *imaging) describe() {
	guess := m.typicalWeight * m.geometry.binGain()
	if m.term.Counts {
		guess /= max(m.stats.mean, m.leastBackground(), m.units.scale/2)
	}
	m.constants = step.Constants{
		Guess: guess, MuG: m.spec.Ridge, Epsilon: m.Info().Epsilon, Negligible: m.units.negligible(m.Shape.Len()),
		Size: m.geometry.forward.Domain.Len(),
	}
	if m.diagonal() {
		most := 0.0
		for i := range m.Shape.Len() {
			_, variance := m.term.square(m.sample(i))
			most = max(most, variance)
		}
		m.constants.MuF = 1 / most
	} else if m.spec.Penalty().Traits().Smooth && !m.term.Counts && m.operator == nil && m.Complete() && !m.Weighted {
		m.constants.MuF = 1
	}
	if prior, able := m.prior.(certifier); able {
		m.certificate = prior.certify(m)
	}
}

// maxCurvature bounds the second derivative of the data term.
func (m *imaging) maxCurvature() (most float64) {
	if !m.Weighted && !m.term.Counts {
		return 1
	}
	for i, z := range m.observed.Data.Data {
		if s := m.sample(i); volume.Finite(z) {
			most = max(most, math.Abs(s.Weight)*m.term.maxCurvature(z, s.Background))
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
	deviationsSq := x.SumSq - x.Sum*x.Sum/float64(v.view.Pixels()*v.x.image.Shape().Components)
	return math.Sqrt(move.SumSq / deviationsSq), err
}
