package gpu

import "github.com/gpufista/gpufista/internal/compute"

const (
	// bandMargin is the BAND_MARGIN of windows.cl.
	bandMargin = 16
	// bandRows bounds a strip's height. Each also computes the 7 rows of windows that reach into it from above.
	bandRows = 64
	// Samples of the image that one launch takes: in the CPU shape so few that their bands stay in the cache, and
	// in the GPU shape enough to fill a card.
	cpuBandSamples, gpuBandSamples = 1 << 18, 1 << 21
	// cpuBandColumns is the width of the block that one work-item of the CPU shape takes.
	cpuBandColumns = 128
	// filterGroup is large whatever the tuning, since a compute unit has local memory for only a few groups of groups.cl.
	filterGroup = 256
)

// strips is the Strips of windows.cl.
type strips struct {
	first, count, rows, perPlane, bandPitch int
}

// stripsOf returns the strips of the first launch.
func (b *backend) stripsOf(g grid) strips {
	s := strips{perPlane: ceilDiv(g.height, bandRows), bandPitch: g.pitch + bandMargin}
	s.rows = ceilDiv(g.height, s.perPlane)
	samples := min(gpuBandSamples, int(b.device.MaxBuffer/4/compute.WindowSide))
	if b.cpuShape {
		samples = min(samples, cpuBandSamples)
	}
	s.count = min(max(samples/(s.rows*s.bandPitch), 1), g.channels*g.depth*s.perPlane)
	return s
}

// WindowScratch implements compute.Windows.
func (b *backend) WindowScratch(shape compute.Shape) compute.Shape {
	s := b.stripsOf(b.grid(shape))
	return compute.Vector(1).WithExtent([3]int{s.count, s.rows * compute.WindowSide, s.bandPitch})
}

// PenaliseWindows implements compute.Windows.
func (b *backend) PenaliseWindows(dst, src compute.Buffer, p compute.WindowPenalty, scratch compute.Buffer) {
	g := gridOf(src)
	s, march := b.stripsOf(g), b.kernel("windows.cl", "window_bands")
	blocks, frequencies := ceilDiv(g.width-compute.WindowSide+1, b.groupSizeFor(march, b.groupSize)), compute.WindowSide
	if b.cpuShape {
		blocks, frequencies = ceilDiv(g.width, cpuBandColumns), 1
	}
	for all := g.channels * g.depth * s.perPlane; s.first < all; s.first += s.count {
		s.count = min(s.count, all-s.first)
		share := float64(s.count) / float64(all)
		b.launch(march, s.count*blocks*frequencies, b.groupSize, g, written(scratch), s, blocks,
			times(src, share), times(p.Pilot, share), times(p.Variance, share), p.Spectrum, p)
		ofStrips := grid{1, s.count, s.rows, g.width, g.pitch}
		b.sweep(b.kernel("windows.cl", "window_merge"), ofStrips, g, times(dst, share), s, scratch)
	}
}

// mixTaps is the Taps of windows.cl.
type mixTaps struct {
	count int
	at    [compute.MaxMixTaps]float64
}

// MixPlanes implements compute.Windows.
func (b *backend) MixPlanes(dst, src compute.Buffer, m compute.PlaneMix) {
	g, taps, result := gridOf(src), mixTaps{count: len(m.Taps)}, written(dst)
	copy(taps.at[:], m.Taps)
	if m.Add {
		result = updated(dst)
	}
	b.sweep(b.kernel("windows.cl", "mix_planes"), g, result, b.mixedFrom(src, taps.count), m.Components, taps, m.Transposed, m.Add)
}

// groupRuns is the Runs of groups.cl.
type groupRuns struct {
	columns, firstRow, rowStep, firstColumn, columnStep, length, count int
}

// Collaborate implements compute.Windows.
func (b *backend) Collaborate(dst compute.Buffer, c compute.Collaboration, scratch compute.Buffer) {
	g, variant := gridOf(dst), define("WIENER", c.Guide != c.Noisy)
	for _, sums := range []compute.Buffer{dst, scratch} {
		b.Combine(sums, 0, sums, 0, nil, compute.Unbounded())
	}
	k, rows := b.kernel("groups.cl", "filter_groups", variant).slowerBy(16), compute.References(g.height, c.Phase[0])
	const apart = compute.GroupColumnsApart
	// A small group takes its run over several launches, so that no work-item loops for long.
	piece := apart
	if !b.cpuShape {
		piece = min(apart, b.groupSizeFor(k, filterGroup))
	}
	r := groupRuns{columns: compute.References(g.width, c.Phase[1]), rowStep: compute.GroupRowsApart, columnStep: 2 * apart}
	for r.firstRow = range min(r.rowStep, rows) {
		for r.firstColumn = 0; r.firstColumn < r.columnStep; r.firstColumn += r.length {
			r.length, r.count = min(piece, apart-r.firstColumn%apart), ceilDiv(r.columns-r.firstColumn, r.columnStep)
			b.launch(k, ceilDiv(rows-r.firstRow, r.rowStep)*r.count, filterGroup,
				g, updated(dst), updated(scratch), r, c.Noisy, c.Guide, c.Spectrum, c)
		}
	}
	b.sweep(b.kernel("groups.cl", "normalise_groups", variant), g, updated(dst), scratch)
}
