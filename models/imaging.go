package models

import (
	"errors"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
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

// imaging puts a composite problem together from a Spec.
type imaging struct {
	*composite
	plan
}

func newImaging(w *workspace, p plan) imaging {
	var operator compute.Operator
	if !p.geometry.identity() {
		operator = w.forward(p.geometry.forward)
	}
	domain := p.geometry.forward.Domain
	c := newComposite(w, operator, domain, p.shape, needsOf(p.settings, p.hasMetric(), p.spec.constrained()))
	if p.spec.poisson() && p.spec.BackgroundImage != nil {
		c.data.BackgroundImage = w.buffer(p.shape)
	}
	if c.metric != nil && (operator != nil || p.missing || p.spec.Fidelity == compute.WLS) {
		c.metric.Weight = w.buffer(domain)
	}
	switch p.spec.prior() {
	case TV:
		c.prior = &tvPrior{dual: newTVDual(w, domain)}
	case Wavelet:
		c.prior = newWaveletPrior(w, compute.Wavelet{Shape: domain, Family: p.spec.WaveletFamily, Levels: p.spec.Levels}, p.spec.constrained())
	default:
		c.prior = &l1Prior{workspace: w}
	}
	return imaging{c, p}
}

func (m imaging) load(data Image, found survey) error {
	spec := m.spec
	m.units = quadraticUnits(found, spec.prior() == TV && spec.Ridge == 0)
	if spec.poisson() {
		m.units = countingUnits(found)
	}
	m.ridge, m.lower = spec.Ridge/m.units.curvature(), m.units.lower(spec.constrained())
	if tv, ok := m.prior.(*tvPrior); ok {
		tv.dual.prox.TV = spec.tv(m.units)
	} else if spec.prior() != NoPrior {
		m.prior.setLambda(m.units.lambda(spec.Lambda))
	}

	z := m.units.normalised(data.Data)
	m.data.Fidelity, m.data.Background = spec.Fidelity, spec.Background/m.units.scale
	m.Upload(m.data.Observed, z)
	if m.data.BackgroundImage != nil {
		m.Upload(m.data.BackgroundImage, m.units.normalised(spec.BackgroundImage))
	}
	m.describe(data.Data, found)
	switch {
	case m.metric == nil:
	case spec.Fidelity == compute.WLS && m.operator == nil && !m.missing:
		m.weighByCurvature(data.Data, found)
	default:
		m.weigh(z, found)
	}
	if err := m.findLipschitz(m.settings, m.steepest(data.Data, found), m.geometry.operatorNormBound); err != nil {
		return err
	}
	return m.start(z, found)
}

// describe fills in what the solver is told, but for the Lipschitz bound.
func (m imaging) describe(data []float64, found survey) {
	spec := m.spec
	guess := 1 / float64(m.geometry.forward.Bin*m.geometry.forward.Bin)
	if spec.poisson() {
		guess /= max(found.mean, spec.leastBackground(), m.units.scale/2)
	}
	m.known = step.Constants{
		Guess: guess, MuG: spec.Ridge, Epsilon: m.Info().Epsilon, Negligible: m.units.negligible(len(data)),
		Inexact: spec.prior() == TV || spec.prior() == Wavelet && spec.constrained(), Size: m.geometry.forward.Domain.Len(),
	}
	if spec.Fidelity == compute.WLS && m.operator == nil && !m.missing {
		most := 0.0
		for i, z := range data {
			most = max(most, z+spec.backgroundAt(i))
		}
		m.known.MuF = 1 / most
	}

	switch prior := m.prior.(type) {
	case *tvPrior:
		if m.operator != nil {
			return
		}
		if within := m.minimisers(data); finite(within.Lower) {
			m.certificate, m.known.Certificate = pointwiseCertificate{prior.dual, within}, step.TightGap
			if m.missing {
				m.known.Certificate = step.LooseGap
			}
		}
	case sparsePrior:
		penalised := spec.prior() != NoPrior || spec.Ridge > 0
		if penalised && spec.Fidelity != compute.SmoothKL && !m.known.Inexact {
			m.certificate, m.known.Certificate = residualCertificate{prior}, step.LooseGap
		}
	}
}

// minimisers returns a range, in the backend's units, that holds the minimiser of each sample's own
// term. The smooth KL term of a sample with no counts has none, without a ridge.
func (m imaging) minimisers(data []float64) compute.Bounds {
	least, most := math.Inf(1), math.Inf(-1)
	if m.spec.Ridge > 0 || m.spec.poisson() {
		least, most = 0, 0
	}
	for i, z := range data {
		if !finite(z) {
			continue
		}
		b := m.spec.backgroundAt(i)
		best := z - b
		if m.spec.Fidelity == compute.SmoothKL && best < 0 {
			best = (z/b - 1) / (z/(b*b) + m.spec.Ridge)
		}
		least, most = min(least, best), max(most, best)
	}
	return compute.Bounds{Lower: max(m.units.inward(least), m.lower), Upper: max(m.units.inward(most), m.lower)}
}

// steepest bounds the second derivative of the data term.
func (m imaging) steepest(data []float64, found survey) float64 {
	if !m.spec.poisson() {
		return 1
	}
	if m.spec.BackgroundImage == nil && m.spec.Fidelity != compute.WLS {
		data = []float64{found.most}
	}
	most := 0.0
	for i, z := range data {
		switch b := m.spec.backgroundAt(i); {
		case !finite(z):
		case m.spec.Fidelity == compute.WLS:
			most = max(most, 1/(z+b))
		case z > 0:
			most = max(most, z/(b*b))
		}
	}
	return most
}

// weighByCurvature sets up the metric (71) of Rebegoldi and Calatroni, which is the Hessian of
// weighted squares with no operator.
func (m imaging) weighByCurvature(data []float64, found survey) {
	curvatures := make([]float64, len(data))
	for i, z := range data {
		curvatures[i] = 1 / (z + m.spec.backgroundAt(i))
	}
	m.Upload(m.metric.Weight, curvatures)
	m.metric.Static, m.metric.typical, m.metric.guess = true, max(found.mean, m.units.scale/2), 1/m.units.curvature()
	m.metric.Floor = slices.Min(curvatures)
}

// weigh sets up the split-gradient metric x/A'1 of the Poisson terms, or 1/A'1 for squares. A'1 says
// how well each sample is observed, and falls to nothing outside the field of view and in holes.
func (m imaging) weigh(z []float64, found survey) {
	spec, fullWeight := m.spec, 1/float64(m.geometry.forward.Bin*m.geometry.forward.Bin)
	m.metric.Static, m.metric.typical, m.metric.guess = !spec.poisson(), 1/fullWeight, 1
	m.metric.Floor = holeWeight * fullWeight
	if spec.blurred() {
		m.metric.Floor = marginWeight * fullWeight
	}
	if spec.poisson() {
		m.metric.typical *= max(found.mean/m.units.scale, 0.5)
	}
	switch {
	case m.settings.Method == solver.RichardsonLucy:
		m.metric.Floor = multiplicativeWeight * fullWeight
		m.metric.multiplicative = spec.Fidelity == compute.KL && spec.prior() == NoPrior && spec.Ridge == 0
	case spec.poisson() && (m.tuned || m.operator == nil):
		m.metric.Shift = spec.leastBackground() / m.units.scale
		m.metric.Lower = darkLevel * m.metric.typical
	}
	if m.metric.Weight == nil {
		return
	}
	seen := pair{m.metric.Weight, m.candidate.seen}
	if m.missing {
		observed := volume.New(m.shape).Data
		for i, v := range z {
			if !math.IsNaN(v) {
				observed[i] = 1
			}
		}
		m.Upload(seen.prediction(), observed)
	} else {
		m.fill(seen.prediction(), 1)
	}
	if m.operator != nil {
		m.operator.Adjoint(seen.image, seen.seen)
	}
}

// start begins at the data less the background, which it overwrites. Counts that this would leave
// unexplained, as a PSF with negative lobes may, begin flat; so does Richardson-Lucy, by custom.
func (m imaging) start(z []float64, found survey) error {
	level := 0.0
	if m.spec.poisson() {
		level = found.mean / m.units.scale
		least := startLevel * level
		if m.spec.prior() == NoPrior && m.operator == nil {
			least = 0
		}
		for i, factor := 0, 1/m.units.scale; i < len(z); i++ {
			if z[i] -= m.spec.backgroundAt(i) * factor; z[i] < least {
				z[i] = least
			}
		}
	}
	if m.settings.Method != solver.RichardsonLucy {
		if m.missing {
			fillHoles(Image{Shape: m.shape, Data: z})
		}
		m.Upload(m.x.image, m.geometry.spread(Image{Shape: m.shape, Data: z}))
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
