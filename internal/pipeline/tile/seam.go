package tile

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// seam is where a tile meets the next one along an axis.
type seam struct {
	tiles [2]int
	// cost estimates what their disagreement adds to the objective.
	cost float64
}

// review is the state of one part, as its latest records show it.
type review struct {
	effort
	tally Tally
	// objective is F of the stitched image, and lower a bound on the optimum or NaN.
	objective, lower float64
	seams            []seam
	// shares holds each tile's effort.Share.
	shares []float64
}

func (r *run) review(part int) (review, error) {
	var v review
	spec := r.job.Parts[part]
	for tile := range r.Plan.Tiles() {
		own, before, after, err := r.neighbourhood(part, tile)
		if err != nil {
			return v, err
		}
		v.effort, v.shares = v.plus(own.Effort), append(v.shares, math.Abs(own.Effort.Share))
		v.tally = Tally{v.tally.Missing + own.Tally.Missing, v.tally.Negative + own.Tally.Negative, v.tally.Clipped + own.Tally.Clipped}
		if v.objective += own.Objective; pointwise(spec) {
			v.objective += crossingTerms(spec, own, after)
		}
		v.lower += own.Lower + inflow(spec, own, before)
		for axis, next := range after {
			if next != nil {
				cost, err := r.disagreement(part, axis, own.Faces[axis], next.Faces[axis].First)
				if err != nil {
					return v, err
				}
				v.seams = append(v.seams, seam{[2]int{tile, r.neighbour(tile, axis, 1)}, cost})
			}
		}
	}
	return v, nil
}

// neighbour returns the tile one step along an axis, or -1.
func (r *run) neighbour(tile, axis, step int) int {
	p := volume.Moved(r.Plan.core(tile).Min, axis, step*r.Plan.Core[axis])
	if p[axis] < 0 || p[axis] >= r.extent[axis] {
		return -1
	}
	return r.Plan.tileAt(p)
}

func (r *run) neighbourhood(part, tile int) (own *record, before, after [3]*record, err error) {
	fetch := func(tile int) (rec *record) {
		if tile >= 0 && err == nil {
			rec, err = r.latest(part, tile)
		}
		return rec
	}
	own = fetch(tile)
	for axis := range 3 {
		before[axis], after[axis] = fetch(r.neighbour(tile, axis, -1)), fetch(r.neighbour(tile, axis, 1))
	}
	return own, before, after, err
}

// shows reports that two tiles differ by a noticeable part of the image's own step from one plane to the next.
func shows(f face, theirs volume.Image) bool {
	const noticeable = 0.5
	return floats.Distance(f.Beyond.Data, theirs.Data, 2) > noticeable*floats.Distance(f.Last.Data, f.Beyond.Data, 2)
}

// disagreement estimates what the objective gains because a tile and its neighbour found different values
// for the plane just beyond the tile's face.
func (r *run) disagreement(part, axis int, f face, theirs volume.Image) (float64, error) {
	if r.job.Discard != nil {
		for _, plane := range []*volume.Image{&f.Last, &f.Beyond, &theirs} {
			*plane = plane.Crop(plane.Box()) // The record keeps its own.
			if err := r.job.Discard(part, *plane); err != nil {
				return 0, err
			}
		}
	}
	// A solve that ends by its change leaves the objective unfinished, so only a seam that shows counts.
	if r.job.Settings.Change > 0 && !shows(f, theirs) {
		return 0, nil
	}
	spec := r.job.Parts[part]
	return spec.Lambda*spec.Penalty().Mismatch(axis, f.Last, f.Beyond, theirs) + r.stepCost(spec, axis, f.Beyond, theirs), nil
}

// stepCost is what a step between two planes costs the data term. The blur spreads it across the
// seam, and lets through only its mean over patches of the blur's width.
func (r *run) stepCost(spec engine.Spec, axis int, a, b volume.Image) float64 {
	type patch struct{ step, level, count float64 }
	var sides, counts [3]int
	for k, n := range a.Shape.Extent() {
		sides[k] = 2*(volume.Box{Max: r.blur}).Scaled(r.factor).Max[k] + 1
		counts[k] = ceilDiv(n, sides[k])
	}
	term := spec.Term()
	cost, patches := 0.0, make([]patch, volume.Count(counts))
	for c := range a.Shape.Components {
		clear(patches)
		for p := range a.Box().Points() {
			i := 0
			for k := range 3 {
				i = i*counts[k] + (p[k]-a.Origin[k])/sides[k]
			}
			patches[i] = patch{patches[i].step + a.At(c, p) - b.At(c, p), patches[i].level + a.At(c, p), patches[i].count + 1}
		}
		for _, p := range patches {
			cost += p.step * p.step / (2 * p.count * term.Variance(p.level/p.count+spec.Background))
		}
	}
	return cost * float64(1+r.blur[axis]) / float64(r.factor)
}

// eachOnFaces visits once each pixel that lies on one of up to three planes, with the axis of one.
func eachOnFaces(planes [3]volume.Image, visit func(axis int, p [3]int, on [3]bool)) {
	for axis, plane := range planes {
	points:
		for p := range plane.Box().Points() {
			var on [3]bool
			for other, q := range planes {
				if on[other] = !q.Empty() && q.Origin[other] == p[other]; on[other] && other < axis {
					continue points
				}
			}
			visit(axis, p, on)
		}
	}
}

func (v review) stitched() bool { return len(v.seams) > 0 || v.Pieced }

// gap bounds the error of the objective, or is NaN.
func (v review) gap() float64 {
	gap := max(0, v.objective-v.lower)
	if v.stitched() {
		gap += 4 * 0x1p-24 * v.objective // A field in float32 may exceed lambda by its last bit.
	}
	return gap
}

// seamCost sums the cost of all seams.
func (v review) seamCost() float64 {
	total := 0.0
	for _, s := range v.seams {
		total += s.cost
	}
	return total
}

// disputed marks the tiles on either side of each seam that costs more than its part of an allowance,
// a fraction of the objective. Half of that is spread evenly, so that empty tiles are not held to nothing.
func (v review) disputed(allowance float64) map[int]bool {
	total := 0.0
	for _, share := range v.shares {
		total += share
	}
	if v.seamCost() <= allowance*total {
		allowance *= 8 // The image as a whole is good enough, so only a seam that stands out is worth a round.
	}
	mean, tilesPerSeam := total/float64(len(v.shares)), float64(len(v.shares))/float64(len(v.seams))
	marked := map[int]bool{}
	for _, s := range v.seams {
		scale := (v.shares[s.tiles[0]]+v.shares[s.tiles[1]])/4 + mean/2
		if s.cost > allowance*scale*tilesPerSeam {
			marked[s.tiles[0]], marked[s.tiles[1]] = true, true
		}
	}
	return marked
}
