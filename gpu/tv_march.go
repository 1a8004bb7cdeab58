package gpu

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

const (
	// imageStages and volumeStages are the STAGES of tvdual_march.cl.
	imageStages, volumeStages = 4, 2
	// A run is as long as still leaves marchesPerUnit groups for each compute unit, within these bounds.
	shortestRun, longestRun = 16, 128
	marchesPerUnit          = 4
)

// march is the March of tvdual_march.cl.
type march struct {
	width, height, run int
	idle               int
	firstBeta          float64
	steps              [imageStages]compute.DualStep
}

// marchPlan divides an image among the groups of tv_march.
type marchPlan struct {
	march
	groups, items int
	// reads is how often a sample is read, on average, halos counted. It is +Inf if no section fits a group.
	reads float64
}

func stagesFor(g grid) int {
	if g.depth > 1 {
		return volumeStages
	}
	return imageStages
}

// marchSteps takes the steps a few at a time, each time by the kernel that moves less. A problem that stays in the cache
// pays for launches instead, so it marches.
func (b *backend) marchSteps(prox compute.TVProx, state compute.DualState, steps []compute.DualStep) {
	k, g := b.dualKernel("tv_march", prox), gridOf(prox.Target)
	for blocks := ceilDiv(len(steps), stagesFor(g)); blocks > 0; blocks-- {
		block := steps[:ceilDiv(len(steps), blocks)]
		plan := b.planMarch(k, g, len(block))
		args := marchArguments(prox, state, plan, block)
		plain := traffic(b.acrossPlanes(g, stepArguments(prox, state)))
		if plan.groups > 0 && (plain <= cacheBytes || traffic(args) < int64(len(block))*plain) {
			b.launch(k, plan.groups, plan.items, args...)
			placeFields(state, len(block))
		} else {
			b.plainSteps(prox, state, block)
		}
		state, steps = state.Rotated(len(block)), steps[len(block):]
	}
}

func marchArguments(prox compute.TVProx, state compute.DualState, plan marchPlan, block []compute.DualStep) []any {
	g, m := gridOf(prox.Target), plan.march
	m.idle, m.firstBeta = stagesFor(g)-len(block), block[0].Beta
	copy(m.steps[m.idle:], block)
	beforeLast := written(nil)
	if len(block) > 1 {
		beforeLast = written(state.Spare)
	}
	return append(rereading(proxArguments(prox, state.Previous, state.Current), func(*buffer) float64 { return plan.reads }),
		written(state.Next), beforeLast, updated(state.Average), m, localBytesPerItem(exchangeBytes(prox.Target.Shape().Axes())))
}

// exchangeBytes is the size of an Exchange of tvdual_march.cl.
func exchangeBytes(axes int) int { return 4 * (2*axes + 1) }

// placeFields gives the buffers the roles that so many steps lead to. A march leaves its last field in Next and the one
// before in Spare, because other groups were still reading Previous and Current.
func placeFields(state compute.DualState, steps int) {
	if steps == 1 {
		return
	}
	after := state.Rotated(steps)
	var storage [4]buffer
	for i, from := range [...]compute.Buffer{state.Spare, state.Next, state.Previous, state.Current} {
		storage[i] = *from.(*buffer)
	}
	for i, to := range [...]compute.Buffer{after.Previous, after.Current, after.Next, after.Spare} {
		*to.(*buffer) = storage[i]
	}
}

// planMarch finds the section with the least overlap between groups.
func (b *backend) planMarch(k *kernel, g grid, halo int) marchPlan {
	// Sections of two dimensions, or shared among channels, need more work-items to be mostly inside.
	preferred, length, rows, haloY := b.groupSize, g.height, 1, 0
	if g.depth > 1 {
		length, rows, haloY = g.depth, g.height, halo
	}
	if g.depth > 1 || g.channels > 1 {
		preferred *= 2
	}
	mostItems := int(b.device.LocalMemory-k.LocalMemory) / exchangeBytes(3)
	best := marchPlan{items: min(b.groupSizeFor(k, preferred), mostItems), reads: math.Inf(1)}
	sites := best.items / g.channels
	// Whole sectors of 32 bytes are written where the group is wide enough for that.
	sector := 8
	if sites < (sector+2*halo)*(1+2*haloY) {
		sector = 1
	}
	for width := sector; (width+2*halo)*(1+2*haloY) <= sites; width += sector {
		height := min(sites/(width+2*halo)-2*haloY, rows)
		sections := ceilDiv(g.width, width) * ceilDiv(rows, height)
		if reads := overlap(g.width, width, halo) * overlap(rows, height, haloY); reads < best.reads {
			best.width, best.height, best.reads, best.groups = width+2*halo, height+2*haloY, reads, sections
		}
	}
	if best.groups > 0 {
		runs := ceilDiv(marchesPerUnit*b.device.ComputeUnits, best.groups)
		best.run = min(max(ceilDiv(length, runs), shortestRun), longestRun)
		best.groups *= ceilDiv(length, best.run)
		best.reads *= overlap(length, best.run, halo)
	}
	return best
}
