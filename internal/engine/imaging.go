package engine

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/solver"
)

// Longer steps for samples that are barely observed, or dark, save outer iterations and cost inner
// ones. These floors gave the least work in all, over ten deblurring, inpainting and Poisson problems.
const (
	// The least weight in the metric: of a sample in a hole, of one beyond a blurred image's edge, and
	// under Richardson-Lucy, where it only keeps the quotient finite.
	holeWeight, marginWeight, multiplicativeWeight = 0.02, 0.2, 1e-4
	// The least level that the metric follows, and that counts start from, as fractions of their mean.
	darkLevel, startLevel = 0.01, 0.1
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
	_, piloted := p.spec.Penalty().(Piloted) // A pilot's prior may not be smooth.
	n.clipsOnly = p.spec.Penalty().Traits().Smooth && !piloted || !p.spec.Penalised()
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
	c.smooth.attach(c)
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
		m.units.centre = cmp.Or(spec.Floor, spec.surround())
	}
	m.units.floor = spec.Floor
	// The backend's weights are relative to the typical one, so its steps are those of unweighted data.
	typical := typicalWeight(o.Weight.Data)
	m.units.energy *= typical
	m.ridge, m.lower = spec.Ridge/m.units.curvature(), m.units.lower(spec.Constrained())
	setup := Setup{Scale: m.units.scale, Spec: spec, Observation: o}
	if spec.Penalised() {
		setup.Lambda = m.units.lambda(spec.Lambda)
	}
	if err := m.prior.Load(setup); err != nil {
		return err
	}

	// Counts cannot be centred, so what is taken off the scene goes to their background.
	ofData, ofBackground := m.units, units{scale: m.units.scale}
	if m.term.Counts {
		ofData.centre, ofBackground.centre = 0, -m.units.centre
	}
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
	m.stiffness.ofData = 1 / float64(m.geometry.forward.Bin*m.geometry.forward.Bin)
	m.smooth.observe(m)
	m.useSmooth(m.smooth)
	if !start.Empty() {
		m.send(m.x.image, m.units, start.Data)
		if feasible, err := m.begin(); feasible || err != nil {
			return err
		}
	}
	return m.start(ofData.rows(o.Data.Data))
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
		Inexact: m.prior.Inexact(), Size: m.geometry.forward.Domain.Len(),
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
		if c, kind := prior.certify(m); c != nil {
			m.certificate, m.known.Certificate = c, kind
		}
	}
}

// minimisers returns a range, in the backend's units, that holds the minimiser of each sample's own
// term. The smooth KL term of a sample with no counts has none, without a ridge.
func (m imaging) minimisers() compute.Bounds {
	least, most := math.Inf(1), math.Inf(-1)
	if m.spec.Ridge > 0 || m.term.Counts {
		least, most = 0, 0
	}
	for i, z := range m.observed.Data.Data {
		if finite(z) {
			best := m.term.minimiser(m.sample(i), m.spec.Ridge)
			least, most = min(least, best), max(most, best)
		}
	}
	return compute.Bounds{Lower: max(m.units.inward(least), m.lower), Upper: max(m.units.inward(most), m.lower)}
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

// weighByCurvature sets up the metric (71) of Rebegoldi and Calatroni, which is the Hessian of
// weighted squares with no operator.
func (m imaging) weighByCurvature(typicalWeight float64) {
	least := math.Inf(1)
	m.sendRows(m.metric.Weight, bySample(func(i int) float64 {
		_, variance := m.term.square(m.sample(i))
		least = min(least, 1/(variance*typicalWeight))
		return 1 / (variance * typicalWeight)
	}))
	m.metric.Static, m.metric.typical = true, max(m.found.mean, m.units.scale/2)
	m.metric.guess, m.metric.Floor = typicalWeight/m.units.curvature(), least
}

// weigh sets up the split-gradient metric x/A'w of the Poisson terms, or 1/A'w for squares. A'w says
// how well each sample is observed, and falls to nothing outside the field of view and in holes.
func (m imaging) weigh(typicalWeight float64) {
	spec, fullWeight := m.spec, 1/float64(m.geometry.forward.Bin*m.geometry.forward.Bin)
	m.metric.Static, m.metric.typical, m.metric.guess = !m.term.Counts, 1/fullWeight, 1
	m.metric.Floor = holeWeight * fullWeight
	if spec.Blurred() {
		m.metric.Floor = marginWeight * fullWeight
	}
	if m.term.Counts {
		m.metric.typical *= max(m.found.mean/m.units.scale, 0.5)
		m.metric.Shift = m.units.centre / m.units.scale
	}
	switch {
	case m.settings.Method == solver.RichardsonLucy:
		m.metric.Floor = multiplicativeWeight * fullWeight
		m.metric.multiplicative = m.term.multiplicative && !spec.Penalised() && spec.Ridge == 0
	case m.term.Counts && (m.tuned || m.operator == nil):
		m.metric.Shift += m.leastBackground() / m.units.scale
		m.metric.Lower = darkLevel * m.metric.typical
	}
	if m.metric.Weight == nil {
		return
	}
	seen := pair{image: m.metric.Weight, seen: m.candidate.seen}
	m.metric.uneven = true
	if m.Missing || m.Weighted || m.pointwise() {
		weight := func(i int) float64 {
			if s := m.sample(i); finite(s.Value) {
				return math.Abs(s.Weight) / typicalWeight
			}
			return 0
		}
		if m.pointwise() {
			weight = m.balance(weight)
		}
		m.sendRows(seen.prediction(), bySample(weight))
	} else {
		m.fill(seen.prediction(), 1)
	}
	if m.operator != nil {
		m.operator.Adjoint(seen.image, seen.seen)
	}
}

// start begins at the data less the background. Counts that this would leave
// unexplained, as a PSF with negative lobes may, begin flat; so does Richardson-Lucy, by custom.
func (m imaging) start(data rowSource) error {
	level, source := 0.0, data
	if m.term.Counts {
		level = m.units.inward(m.found.mean)
		least := m.units.inward(startLevel * m.found.mean)
		if !m.spec.Penalised() && m.operator == nil {
			least = 0
		}
		source = func(first int, z []float64) {
			data(first, z)
			for i, factor := 0, 1/m.units.scale; i < len(z); i++ {
				if z[i] -= (m.sample(first+i).Background + m.units.centre) * factor; z[i] < least {
					z[i] = least
				}
			}
		}
	}
	if m.settings.Method != solver.RichardsonLucy {
		m.show(source)
		if feasible, err := m.begin(); feasible || err != nil {
			return err
		}
	}
	m.fill(m.x.image, level)
	return m.mustBegin()
}

func (c *composite) mustBegin() error {
	feasible, err := c.begin()
	if err == nil && !feasible {
		return errors.New("the objective is not finite at the starting point")
	}
	return err
}
