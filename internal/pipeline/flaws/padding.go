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
		p.grow(region, func(i int) bool { return finite(p.values[i]) })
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

// rim counts how an image leaves the patches of one constant value. Padding ends at once, in data that
// has noise. The zeros of a photon counter and a crushed shadow fade out, and a drawing goes on flat.
type rim struct {
	crossings int
	// abrupt crossings reach the data's level by the second sample, and clean ones by the first.
	abrupt, clean int
	// straddling ones enter noise that lies on both sides of the value, as a sky does once it is subtracted.
	straddling int
	// sudden ones enter noise that is as far from the value at once as further on, however near that is.
	sudden int
	// atEdge counts those whose patch runs to the image's edge, and straight those where its outline is a line.
	atEdge, straight int
}

// rims holds the evidence for each patch.
type rims map[patch]*rim

// probe is the samples beyond a patch, from the nearest on, less the patch's value.
type probe [8]float64

// rimLines is about how many rows, and how many columns, of a plane are followed.
const rimLines = 64

// add follows some rows and columns of a plane.
func (r rims) add(p *plane) {
	for y := 0; y < p.height; y += max(p.height/rimLines, 1) {
		r.follow(p, y, 0, 0, 1)
	}
	for x := 0; x < p.width; x += max(p.width/rimLines, 1) {
		r.follow(p, 0, x, 1, 0)
	}
}

// follow walks a line from its start, and looks beyond both ends of each run of equal samples.
func (r rims) follow(p *plane, y, x, dy, dx int) {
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
			r.cross(p, y+start*dy, x+start*dx, -dy, -dx, side, atEdge)
			r.cross(p, y+(end-1)*dy, x+(end-1)*dx, dy, dx, side, atEdge)
		}
	}
}

// cross looks outwards from the last sample of a run, if the run is part of a patch.
func (r rims) cross(p *plane, y, x, dy, dx, side int, atEdge bool) {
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
	var beyond probe
	for k := range beyond {
		beyond[k] = p.at(y+(k+1)*dy, x+(k+1)*dx) - value
	}
	r.vote(patch{value, side}, beyond, atEdge, p.straight(y, x, dy, dx))
}

// straight reports that the outline of a patch is a straight line, where a run ends in this direction.
func (p *plane) straight(y, x, dy, dx int) bool {
	const near, far, steepest = 8, 16, 32
	value := p.at(y, x)
	// end is how much further the run goes on a parallel line.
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
	bend := end(far) + end(-far)
	return max(bend, -bend) <= 1 || end(near) == 0 && end(near/2) == 0 || end(-near) == 0 && end(-near/2) == 0
}

// addBlankPlanes looks from each plane that is all one value into the planes beside it.
func (r rims) addBlankPlanes(image volume.Image) {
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
		for at := 0; at+len(probe{}) <= len(data); at += max(len(data)/rimLines, 1) {
			var beyond probe
			for k := range beyond {
				beyond[k] = data[at+k] - constant[0]
			}
			r.vote(patch{constant[0], padSide}, beyond, true, true)
		}
	}
}

func (r rims) vote(of patch, beyond probe, atEdge, straight bool) {
	above, below := 0, 0
	for _, v := range beyond {
		if !finite(v) {
			return
		}
		above, below = above+one(v > 0), below+one(v < 0)
	}
	// level reports that the samples have noise, and lie further from the value than from each other.
	level := func(samples []float64, margin float64) bool {
		least, most := slices.Min(samples), slices.Max(samples)
		return most > least && max(least, -most) > margin*(most-least)
	}
	if r[of] == nil {
		r[of] = new(rim)
	}
	e := r[of]
	e.crossings++
	e.abrupt += one(level(beyond[1:5], 1) && above+below == len(beyond))
	e.clean += one(level(beyond[:5], 1) && math.Abs(beyond[0]) > 0.8*math.Abs(beyond[1]))
	e.straddling += one(above > 0 && below > 0 && above+below >= len(beyond)-1)
	e.sudden += one(above+below >= len(beyond)-1 && beyond.jagged() && !beyond.rises())
	e.atEdge += one(atEdge)
	e.straight += one(straight)
}

// jagged tells noise from a slope or a plateau.
func (b probe) jagged() bool {
	turns, last := 0, 0.0
	for k := 1; k < len(b); k++ {
		if step := b[k] - b[k-1]; step != 0 {
			turns, last = turns+one(step*last < 0), step
		}
	}
	return turns >= 2
}

// rises reports that the far samples lie over twice as far from the patch's value as the near ones.
func (b probe) rises() bool {
	return floats.Norm(b[len(b)-3:], 1) > 2*floats.Norm(b[:3], 1)
}

// fewestCrossings keeps a small flat feature of the scene from passing as padding.
const fewestCrossings = 16

// pads returns the patches that most of the evidence shows to be padding. A saturated star or sky also
// ends steeply, so the image's greatest value must end at once, and come from the edge.
func (r rims) pads(greatest float64) (pads []pad) {
	for of, e := range r {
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

func one(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
