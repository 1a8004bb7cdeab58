package flaws

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

const (
	// padSide is the side of the least patch of padding. The image's edge may cut it to a strip.
	padSide = 5
	// seamSide is the width of the least gap between stitched tiles. What is narrower is a dead line.
	seamSide = 3
	// padGrowth is how far padding is followed from a patch into a sharp corner.
	padGrowth = 2
	padReach  = padSide - 1 + padGrowth + 1
)

// patch is a value, and the side of the least square that it fills.
type patch struct {
	value float64
	side  int
}

// pad is a patch that stands where nothing was measured.
type pad struct {
	patch
	// blended says that interpolation has mixed it into the samples beside it.
	blended bool
}

func (d pad) mark(p *plane) {
	if !slices.Contains(p.values, d.value) {
		return
	}
	region := make([]bool, len(p.values))
	for i, v := range p.values {
		region[i] = v == d.value
	}
	for y := range p.height {
		dropShortRuns(region[y*p.width:], p.width, 1, d.side)
	}
	for x := range p.width {
		dropShortRuns(region[x:], p.height, p.width, d.side)
	}
	for range padGrowth {
		p.grow(region, func(i int) bool { return p.values[i] == d.value })
	}
	if d.blended {
		p.grow(region, func(i int) bool { return volume.Finite(p.values[i]) })
	}
	for i, padding := range region {
		if padding {
			p.set(i, Padding)
		}
	}
}

// dropShortRuns clears, along a line of n samples, the runs that are shorter than a side and touch neither end.
func dropShortRuns(line []bool, n, stride, side int) {
	start := 0
	for i := range n {
		if line[i*stride] {
			continue
		}
		if start > 0 && i-start < side {
			for ; start < i; start++ {
				line[start*stride] = false
			}
		}
		start = i + 1
	}
}

// grow adds to a region the samples that touch it along a row or a column, and may join.
func (p *plane) grow(region []bool, mayJoin func(i int) bool) {
	var joining []int
	for y := range p.height {
		for x := range p.width {
			i := y*p.width + x
			if !region[i] && (x > 0 && region[i-1] || x+1 < p.width && region[i+1] ||
				y > 0 && region[i-p.width] || y+1 < p.height && region[i+p.width]) && mayJoin(i) {
				joining = append(joining, i)
			}
		}
	}
	for _, i := range joining {
		region[i] = true
	}
}

// border counts the ways in which rows and columns leave the patches of one value. Padding ends abruptly, in data that
// has noise. The zeros of a photon counter and a crushed shadow fade out, and a drawing goes on flat.
type border struct {
	crossings int
	// abrupt crossings reach a level clear of the noise by the second sample, and clean ones by the first.
	abrupt, clean int
	// straddling ones enter noise that lies on both sides of the value, as a sky does once it is subtracted.
	straddling int
	// sudden ones enter noise whose level, however close to the value, does not go on rising.
	sudden int
	// atEdge counts those whose patch runs to the image's edge, and straight those where its outline is a line.
	atEdge, straight int
}

// borders holds the evidence for each patch.
type borders map[patch]*border

// profile is the samples beyond a patch, from the nearest on, less the patch's value.
type profile [8]float64

// scannedLines is about how many rows, and how many columns, of a plane are scanned.
const scannedLines = 64

// add scans some rows and columns of a plane.
func (b borders) add(p *plane) {
	for y := 0; y < p.height; y += max(p.height/scannedLines, 1) {
		b.scan(p, y, 0, 0, 1)
	}
	for x := 0; x < p.width; x += max(p.width/scannedLines, 1) {
		b.scan(p, 0, x, 1, 0)
	}
}

// scan walks a line from its start, and looks beyond both ends of each run of equal samples.
func (b borders) scan(p *plane, y, x, dy, dx int) {
	n, stride := dy*p.height+dx*p.width, dy*p.width+dx
	line := p.values[y*p.width+x:]
	for start, end := 0, 1; start < n; start, end = end, end+1 {
		for end < n && line[end*stride] == line[start*stride] {
			end++
		}
		atEdge, side := start == 0 || end == n, seamSide
		if atEdge || end-start >= padSide {
			side = padSide
		}
		if atEdge || end-start >= side {
			b.cross(p, y+start*dy, x+start*dx, -dy, -dx, side, atEdge)
			b.cross(p, y+(end-1)*dy, x+(end-1)*dx, dy, dx, side, atEdge)
		}
	}
}

// cross records the profile beyond the last sample of a run, if the run is part of a patch.
func (b borders) cross(p *plane, y, x, dy, dx, side int, atEdge bool) {
	value := p.at(y, x)
	sideways := func(sign int) bool {
		for k := 1; k < padSide; k++ {
			if p.at(y+sign*k*dx, x+sign*k*dy) != value {
				return false
			}
		}
		return true
	}
	if !sideways(1) && !sideways(-1) {
		return
	}
	var beyond profile
	for k := range beyond {
		beyond[k] = p.at(y+(k+1)*dy, x+(k+1)*dx) - value
	}
	b.vote(patch{value, side}, beyond, atEdge, p.straight(y, x, dy, dx))
}

// straight reports that the outline of a patch is a straight line, where a run ends in this direction.
func (p *plane) straight(y, x, dy, dx int) bool {
	const near, far, steepest = 8, 16, 32
	value := p.at(y, x)
	// end is how much further the run goes on a parallel line, so many samples aside.
	end := func(aside int) (k int) {
		inside := func(k int) bool { return p.at(y+aside*dx+k*dy, x+aside*dy+k*dx) == value }
		for k < steepest && inside(k+1) {
			k++
		}
		for k > -2*steepest && !inside(k) {
			k--
		}
		return k
	}
	// A slanted line ends as much sooner on one side as later on the other. At a corner, one side ends level.
	bend := end(far) + end(-far)
	return max(bend, -bend) <= 1 || end(near) == 0 && end(near/2) == 0 || end(-near) == 0 && end(-near/2) == 0
}

// addBlankPlanes takes each plane that is all one value for a patch, and the planes beside it for what lies beyond.
func (b borders) addBlankPlanes(image volume.Image) {
	s := image.Shape
	planes := slices.Collect(slices.Chunk(image.Data, s.Height*s.Width))
	blank := func(plane []float64) bool {
		return !slices.ContainsFunc(plane, func(v float64) bool { return v != plane[0] })
	}
	for z := 1; z < len(planes); z++ {
		constant, data := planes[z-1], planes[z]
		if blank(data) {
			constant, data = data, constant
		}
		if z%s.Depth == 0 || !blank(constant) || blank(data) {
			continue
		}
		for at := 0; at+len(profile{}) <= len(data); at += max(len(data)/scannedLines, 1) {
			var beyond profile
			for k := range beyond {
				beyond[k] = data[at+k] - constant[0]
			}
			b.vote(patch{constant[0], padSide}, beyond, true, true)
		}
	}
}

// vote adds one crossing to the evidence for a patch.
func (b borders) vote(of patch, beyond profile, atEdge, straight bool) {
	above, below := 0, 0
	for _, v := range beyond {
		if !volume.Finite(v) {
			return
		}
		above, below = above+one(v > 0), below+one(v < 0)
	}
	// standsOff reports that the samples have noise, and lie further from the value than from each other.
	standsOff := func(samples []float64, margin float64) bool {
		least, most := slices.Min(samples), slices.Max(samples)
		return most > least && max(least, -most) > margin*(most-least)
	}
	if b[of] == nil {
		b[of] = new(border)
	}
	e := b[of]
	e.crossings++
	e.abrupt += one(standsOff(beyond[1:5], 1) && above+below == len(beyond))
	e.clean += one(standsOff(beyond[:5], 1) && math.Abs(beyond[0]) > 0.8*math.Abs(beyond[1]))
	e.straddling += one(above > 0 && below > 0 && above+below >= len(beyond)-1)
	e.sudden += one(above+below >= len(beyond)-1 && beyond.jagged() && !beyond.rises())
	e.atEdge += one(atEdge)
	e.straight += one(straight)
}

// jagged tells noise from a slope or a plateau.
func (b profile) jagged() bool {
	turns, last := 0, 0.0
	for k := 1; k < len(b); k++ {
		if step := b[k] - b[k-1]; step != 0 {
			turns, last = turns+one(step*last < 0), step
		}
	}
	return turns >= 2
}

// rises reports that the far samples lie over twice as far from the patch's value as the near ones.
func (b profile) rises() bool {
	return floats.Norm(b[len(b)-3:], 1) > 2*floats.Norm(b[:3], 1)
}

// fewestCrossings keeps a small flat feature of the scene from passing as padding.
const fewestCrossings = 16

// pads returns the patches that most of the evidence shows to be padding. A saturated star or sky also
// ends steeply, so a patch of the image's greatest value must end cleanly, and reach the image's edge.
func (b borders) pads(greatest float64) (pads []pad) {
	for of, e := range b {
		most := func(n int) bool { return 2*n > e.crossings }
		switch {
		case e.crossings < fewestCrossings:
		case !most(e.straight) && 8*e.atEdge < 7*e.crossings: // Round holes belong to the scene.
		case of.value == greatest && (4*e.clean <= 3*e.crossings || !most(e.atEdge)):
		case most(e.abrupt):
			pads = append(pads, pad{of, 3*e.clean < 2*e.abrupt})
		case of.side == padSide && (4*e.straddling > 3*e.crossings || most(e.sudden) && most(e.atEdge) && most(e.straight)):
			pads = append(pads, pad{patch: of})
		}
	}
	slices.SortFunc(pads, func(a, b pad) int { return cmp.Or(cmp.Compare(a.value, b.value), a.side-b.side) })
	return pads
}
