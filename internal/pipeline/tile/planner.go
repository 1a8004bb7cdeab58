package tile

import (
	"reflect"
	"slices"
	"sort"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// ampleWindow is a number of samples that keeps any device busy. Larger windows only make the
// host's share larger and the work harder to divide, unless the halo calls for them.
const ampleWindow = 1 << 24

// planner searches for the grid.
type planner struct {
	geometry
	job      *Job
	models   []engine.Spec
	backends []compute.Backend
	budget   Budget
	// missing says that the windows must have room for missing samples.
	missing bool
	// hostBound says that the host's limit on a tile applies. It is lifted if no grid with the least halo meets it.
	hostBound bool
}

func newPlanner(job *Job) planner {
	models := job.models()
	return planner{geometry: geometryOf(job.Shape, models...), job: job, models: models, missing: job.Missing}
}

// NewPlan leaves a job whole if it fits, and otherwise finds the grid that costs the least work.
func NewPlan(job *Job, backends []compute.Backend, budget Budget) (Plan, error) {
	p := newPlanner(job)
	p.backends, p.budget = backends, budget
	if whole, err := p.fitsWhole(); whole || err != nil {
		var halo [3]int // for the pieces of a part that does not fit after all
		for _, spec := range p.models {
			_, wanted := p.halos(spec, survey{})
			halo = widest(halo, wanted)
		}
		return Plan{Extent: p.extent, Core: p.extent, Chunk: p.chunk(p.extent), Halos: [][3]int{halo}}, err
	}
	least, wanted, err := p.surveyHalos()
	if err != nil {
		return Plan{}, err
	}
	for _, p.hostBound = range []bool{true, false} {
		// When memory is short, narrow the halo until a core of twice its width fits.
		for halo := wanted; ; halo = p.narrower(halo, least) {
			if core, ok := p.bestCore(halo, 2); ok {
				return p.plan(core, halo), nil
			}
			if halo == least {
				break
			}
		}
	}
	if core, ok := p.bestCore(least, 0); ok {
		return p.plan(core, least), nil
	}
	return Plan{}, p.refusal(least)
}

// surveyHalos finds the halos for the most demanding of a few parts, among which is one of each model.
func (p *planner) surveyHalos() (least, wanted [3]int, err error) {
	const mostSurveys = 8
	unsurveyed := p.models
	for part := range p.job.Parts {
		spec := p.job.Model(part)
		if len(unsurveyed) > 0 && reflect.DeepEqual(spec, unsurveyed[0]) {
			unsurveyed = unsurveyed[1:]
		} else if part >= mostSurveys {
			continue
		}
		s, err := p.job.survey(part)
		if err != nil {
			return least, wanted, err
		}
		s.missing = s.missing || p.missing
		p.missing = s.missing
		itsLeast, itsWanted := p.halos(spec, s)
		least, wanted = widest(least, itsLeast), widest(wanted, itsWanted)
	}
	return least, wanted, nil
}

func widest(a, b [3]int) [3]int { return [3]int{max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2])} }

func (p *planner) narrower(halo, least [3]int) [3]int {
	for axis, align := range p.align {
		halo[axis] = max(least[axis], halo[axis]*9/10/align*align)
	}
	return halo
}

// cost is the device memory of a window.
func (p *planner) cost(b compute.Backend, extent [3]int) compute.Cost {
	dropsData := extent != p.extent && p.blur != [3]int{} && (p.boundary != engine.Extend || p.wraps != [3]bool{})
	layout := p.job.Layout
	layout.Shape, layout.Missing = layout.Shape.WithExtent(extent), p.missing || dropsData
	var cost compute.Cost
	for _, spec := range p.models {
		cost = cost.Or(engine.Footprint(b, layout, spec, p.job.Settings))
	}
	if !p.aligned(extent) || p.aligned(p.extent) {
		return cost
	}
	// The last window of an image that wavelets do not divide is padded, which may take an operator more.
	extent[slices.Index(extent[:], slices.Max(extent[:]))]--
	return cost.Or(p.cost(b, extent))
}

func (g geometry) aligned(extent [3]int) bool {
	return extent[0]%g.align[0] == 0 && extent[1]%g.align[1] == 0 && extent[2]%g.align[2] == 0
}

func (p *planner) fitsDevices(extent [3]int) bool {
	for _, b := range p.backends {
		if !within(p.cost(b, extent), p.budget.allowed(b)) {
			return false
		}
	}
	return true
}

// samples counts the result's samples for an extent of the data.
func (p *planner) samples(extent [3]int) int64 {
	return int64(volume.Count(extent)) * int64(p.job.Shape.Components*p.factor*p.factor)
}

// fitsWhole looks at the data only if missing samples, which take more memory, would tip the balance.
func (p *planner) fitsWhole() (bool, error) {
	fits := func(p planner) bool {
		n := p.samples(p.extent)
		if p.budget.Divide && n > ampleWindow || !p.fitsDevices(p.extent) {
			return false
		}
		onHost := n * wholeHostBytes
		if b := p.backends[0]; !b.Info().OwnMemory {
			onHost += p.cost(b, p.extent).Total
		}
		return p.budget.Host == 0 || onHost <= p.budget.Host
	}
	holed := *p
	holed.missing = p.missing || p.job.MayBeMissing
	if surely := fits(holed); surely || !fits(*p) {
		return surely, nil
	}
	for part := range p.job.Parts {
		o, err := p.job.read(part, volume.Box{Max: p.extent})
		if p.missing = o.Layout().Missing; p.missing || err != nil {
			return false, err
		}
	}
	return true, nil
}

// fits reports whether the largest window of a grid fits the host and every device.
func (p *planner) fits(core, halo [3]int) bool {
	extent := p.largestWindow(core, halo)
	n := p.samples(extent)
	if p.hostBound && n*tileHostBytes*int64(len(p.backends)) > p.budget.hostForTiles() {
		return false
	}
	return p.fitsDevices(extent)
}

func (p *planner) exchangesFlux() bool { return slices.ContainsFunc(p.models, exchangesFlux) }

// laterHalo reserves memory for the wider halo of later rounds. Without it the tile would then be solved in
// pieces, which cannot exchange flux.
func (p *planner) laterHalo(core, halo [3]int) [3]int {
	if !p.exchangesFlux() {
		return halo
	}
	return widest(halo, [3]int{core[0] / 8, core[1] / 8, core[2] / 8})
}

// cutAxes lists each set of axes that is not empty.
var cutAxes = [][3]bool{{0: true}, {1: true}, {0: true, 1: true}, {2: true}, {0: true, 2: true}, {1: true, 2: true}, {true, true, true}}

// bestCore tries each set of axes to cut, with cores at least so many halos wide.
func (p *planner) bestCore(halo [3]int, halos int) (best [3]int, ok bool) {
	for _, cut := range cutAxes {
		core, fits := p.largestCore(halo, halos, cut)
		if fits && (!ok || p.work(core, halo) < p.work(best, halo)) {
			best, ok = core, true
		}
	}
	return best, ok
}

// work is the ratio of the samples that the tiles solve to those that they write.
func (p *planner) work(core, halo [3]int) float64 {
	ratio := 1.0
	for axis, n := range p.extent {
		ratio *= 1 + float64(2*halo[axis]*(ceilDiv(n, core[axis])-1))/float64(n)
	}
	return ratio
}

// largestCore bisects on the core's size. Its sides are in proportion to the halo's, which wastes least.
func (p *planner) largestCore(halo [3]int, halos int, cut [3]bool) ([3]int, bool) {
	widestHalo, largest := max(1, slices.Max(halo[:])), 0
	for axis, n := range p.extent {
		if cut[axis] && n == 1 {
			return [3]int{}, false
		}
		largest = max(largest, ceilDiv(n*widestHalo, max(1, halo[axis])))
	}
	coreOf := func(size int) [3]int {
		return p.evenCore(cut, func(axis int) int { return max(size*halo[axis]/widestHalo, halos*halo[axis], p.smallestCore()) })
	}
	const slightWaste = 1.15
	size := sort.Search(largest+1, func(size int) bool {
		core, smaller := coreOf(size), coreOf(size*9/10)
		ample := size > 0 && p.samples(core) > ampleWindow && p.work(smaller, halo) < slightWaste
		return core == p.extent || ample || !p.fits(core, p.laterHalo(core, halo))
	})
	if size == 0 {
		core := coreOf(0)
		return core, core != p.extent && p.fits(core, halo)
	}
	return coreOf(size - 1), true
}

// evenCore divides each axis that is cut into equal cores, of about the given side at most, and each core into equal chunks.
func (p *planner) evenCore(cut [3]bool, most func(axis int) int) [3]int {
	core := p.extent
	for axis, n := range p.extent {
		if cut[axis] {
			side := ceilDiv(n, ceilDiv(n, most(axis)))
			core[axis] = min(n, roundUp(side, p.align[axis]*ceilDiv(side, p.longestChunk(axis))))
		}
	}
	return core
}

// longestChunk gives chunks of one or two million samples of the result.
func (p *planner) longestChunk(axis int) int {
	sides := [3]int{1, 1024, 1024}
	if p.extent[0] > 1 {
		sides = [3]int{32, 256, 256}
	}
	return p.models[0].Coarse(axis, sides[axis])
}

func (p *planner) chunk(core [3]int) [3]int {
	var chunk [3]int
	for axis, side := range core {
		chunk[axis] = min(side, p.longestChunk(axis))
		for side < p.extent[axis] && side%chunk[axis] != 0 {
			chunk[axis]--
		}
	}
	return chunk
}

// plan adds the wider halos of later rounds, as far as they fit.
func (p *planner) plan(core, halo [3]int) Plan {
	plan := Plan{Extent: p.extent, Core: core, Chunk: p.chunk(core), Halos: [][3]int{halo}}
	// A tile that outgrows its budget is solved in pieces, unless it exchanges flux.
	growths, factor, piece := 3, 2, core
	for axis, side := range core {
		if side < p.extent[axis] {
			piece[axis] = p.half(axis, side)
		}
	}
	if p.exchangesFlux() {
		growths, factor, piece = 1, 8, core
	}
	const steps = 32
	for range growths {
		grown := func(step int) [3]int {
			wider := halo
			for axis, h := range halo {
				wider[axis] = (h + (factor-1)*h*step/steps) / p.align[axis] * p.align[axis]
				wider[axis] = max(h, min(wider[axis], roundUp(core[axis], p.align[axis])))
			}
			return wider
		}
		wider := grown(sort.Search(steps, func(step int) bool { return !p.fits(piece, grown(step+1)) }))
		if wider == halo {
			break
		}
		halo, plan.Halos = wider, append(plan.Halos, wider)
	}
	return plan
}

// refusal gives the memory of the smallest tile, on a device that it does not fit.
func (p *planner) refusal(halo [3]int) error {
	var worst *BudgetError
	for _, b := range p.backends {
		e := &BudgetError{p.cost(b, p.extent), p.budget.allowed(b)}
		for _, cut := range cutAxes {
			core := p.evenCore(cut, func(int) int { return p.smallestCore() })
			if cost := p.cost(b, p.largestWindow(core, halo)); cost.Total < e.Least.Total {
				e.Least = cost
			}
		}
		if worst == nil || !within(e.Least, e.Allowed) {
			worst = e
		}
	}
	return worst
}

// Demand is the most memory that a tile of the plan's first round takes on a device.
func (p Plan) Demand(job *Job, b compute.Backend) int64 {
	planner := newPlanner(job)
	return planner.cost(b, planner.largestWindow(p.Core, p.Halo(0))).Total
}

// Unknowns counts the samples that the first round solves for, for each one of the result.
func (p Plan) Unknowns(job *Job) float64 {
	planner, total := newPlanner(job), 0.0
	for tile := range p.Tiles() {
		window := planner.window(p.core(tile), p.Halo(0))
		total += float64(job.Model(0).Unknowns(job.Shape.WithExtent(window.extent())))
	}
	return total / float64(planner.samples(p.Extent))
}
