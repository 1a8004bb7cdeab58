package gpu

import (
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
)

const (
	// mostSteps is MOST_STEPS of tvdual_cpu.cl.
	mostSteps = 16
	// fewestSteps still pay where a block does not fit. An image gains nothing beyond mostImageSteps.
	fewestSteps, mostImageSteps = 4, 8
	// One core's block should fit its own cache in an image, and its share of the last one in a volume.
	imageCache, volumeCache = 1 << 20, 4 << 20
	// tallBand is a height at which the wedges between bands cost little.
	tallBand = 512
	// volumeStrip is how many rows of a plane a block of a volume takes.
	volumeStrip = 16
	// columnRows is how far a work-item of the GPU shape walks down a column.
	columnRows = 4
)

// tvParameters is the TV of differences.cl.
type tvParameters struct {
	lambda, huber float64
	weights       [3]float64
}

func parametersOf(tv compute.TV) tvParameters { return tvParameters{tv.Lambda, tv.Huber, tv.Weights} }

// batch is the Batch of tvdual_cpu.cl.
type batch struct {
	count int
	steps [mostSteps]compute.DualStep
}

func differenceDefines(tv compute.TV, s compute.Shape) []string {
	return []string{define("AXES", s.Axes()), define("CHANNELS", s.Components), define("ANISOTROPIC", tv.Anisotropic)}
}

func (b *backend) dualKernel(name string, prox compute.TVProx) *kernel {
	weighted := define("WEIGHTED", prox.Steps != nil)
	return b.kernel("tvdual.cl", name, append(differenceDefines(prox.TV, prox.Target.Shape()), weighted)...)
}

// proxArguments puts the PROX of tvprox.cl before the rest.
func proxArguments(prox compute.TVProx, rest ...any) []any {
	return append([]any{gridOf(prox.Target), parametersOf(prox.TV), prox.Target, prox.Step, prox.Steps, prox.Lower}, rest...)
}

func stepArguments(prox compute.TVProx, state compute.DualState, rest ...any) []any {
	return append(proxArguments(prox, state.Previous, state.Current, written(state.Next), updated(state.Average)), rest...)
}

// TVSteps implements compute.TotalVariation.
func (b *backend) TVSteps(prox compute.TVProx, state compute.DualState, steps []compute.DualStep) {
	g := gridOf(prox.Target)
	if b.cpuShape {
		for block := range slices.Chunk(steps, stepsPerBlock(g)) {
			b.stepBlock(prox, state, block)
			state = state.Rotated(len(block))
		}
		return
	}
	if state.Spare != nil {
		b.marchSteps(prox, state, steps)
		return
	}
	b.plainSteps(prox, state, steps)
}

// plainSteps gives each step of the GPU shape a pass through memory.
func (b *backend) plainSteps(prox compute.TVProx, state compute.DualState, steps []compute.DualStep) {
	k, g := b.dualKernel("tv_step", prox), gridOf(prox.Target)
	walks := grid{1, g.depth, ceilDiv(g.height, columnRows), g.width, g.pitch}
	for _, step := range steps {
		b.sweep(k, walks, b.acrossPlanes(g, stepArguments(prox, state, step, columnRows))...)
		state = state.Rotated(1)
	}
}

// stepsPerBlock is how many steps the CPU shape takes while their rows are in cache.
func stepsPerBlock(g grid) int {
	// A row has three fields with a component for each axis, and three images.
	rowBytes := 4 * g.channels * g.pitch
	if g.depth > 1 {
		return min(max(volumeCache/(12*rowBytes*volumeStrip)-2, fewestSteps), mostSteps)
	}
	return min(max(imageCache/(9*rowBytes)-2, fewestSteps), mostImageSteps)
}

// stripRows is how many rows the CPU shape steps before it moves on to the next step or plane.
func stripRows(g grid) int {
	if g.depth > 1 {
		return volumeStrip
	}
	return 1
}

func (b *backend) stepBlock(prox compute.TVProx, state compute.DualState, steps []compute.DualStep) {
	k, g, block := b.dualKernel("tv_steps", prox), gridOf(prox.Target), batch{count: len(steps)}
	copy(block.steps[:], steps)
	// The wedges between bands are stepped out of cache, so bands are few unless they can be high.
	bands := max(b.device.ComputeUnits, min(b.sumGroups, g.height/tallBand))
	bands = max(1, min(bands, g.height/(2*len(steps)), g.samples()/cpuShare))
	b.launch(k, bands, 1, stepArguments(prox, state, written(state.Image), block, stripRows(g), false)...)
	if bands > 1 && len(steps) > 1 {
		b.launch(k, bands, 1, uncounted(stepArguments(prox, state, state.Image, block, stripRows(g), true))...)
	}
}

// uncounted leaves the buffers of a launch that visits only a few rows out of Stats.BytesTouched.
func uncounted(args []any) []any {
	for i, arg := range args {
		switch arg := arg.(type) {
		case *buffer:
			args[i] = cached(arg)
		case access:
			args[i] = access{arg.buf, 0}
		}
	}
	return args
}

// TVTrial implements compute.TotalVariation.
func (b *backend) TVTrial(prox compute.TVProx, state compute.DualState, step compute.DualStep, out *compute.DualSums) {
	k, targets := b.dualKernel("tv_trial", prox), sumsInto(&out.Bregman, &out.StepSq, &out.Restart)
	if !b.cpuShape {
		b.reduce(k, targets, b.acrossPlanes(gridOf(prox.Target), stepArguments(prox, state, step))...)
		return
	}
	strip := stripRows(gridOf(prox.Target))
	b.reduce(k, targets, stepArguments(prox, state, written(state.Image), step, strip, false)...)
	b.reduce(k, targets, uncounted(stepArguments(prox, state, state.Image, step, strip, true))...)
}

// TVDualChange implements compute.TotalVariation.
func (b *backend) TVDualChange(prox compute.TVProx, state compute.DualState, change *float64) {
	b.reduce(b.dualKernel("tv_dual_change", prox), sumsInto(change), proxArguments(prox, state.Current, state.Next)...)
}

// TVGap implements compute.TotalVariation.
func (b *backend) TVGap(prox compute.TVProx, state compute.DualState, plain, averaged *compute.TVQuality) {
	b.reduce(b.dualKernel("tv_gap", prox),
		sumsInto(&plain.Fit, &plain.Prior, &plain.Gap, &averaged.Fit, &averaged.Prior, &averaged.Gap),
		b.acrossPlanes(gridOf(prox.Target), proxArguments(prox, written(state.Image), state.Current, state.Average))...)
}

// TVSlack implements compute.TotalVariation.
func (b *backend) TVSlack(adjoint compute.Buffer, tv compute.TV, x, field compute.Buffer, value, slack *float64) {
	b.reduce(b.kernel("tv.cl", "tv_evaluate", differenceDefines(tv, x.Shape())...), sumsInto(value, slack),
		b.acrossPlanes(gridOf(x), []any{gridOf(x), parametersOf(tv), written(adjoint), x, field})...)
}

// TVAlong implements compute.TotalVariation.
func (b *backend) TVAlong(tv compute.TV, at compute.Point, out *compute.Along) {
	b.reduce(b.kernel("tv.cl", "tv_along", differenceDefines(tv, at.X.Shape())...), sumsInto(&out.Change, &out.Slope),
		b.acrossPlanes(gridOf(at.X), []any{gridOf(at.X), parametersOf(tv), at.X, at.Move, at.Beta})...)
}
