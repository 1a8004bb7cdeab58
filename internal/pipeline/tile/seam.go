package tile

import (
	"math"
	"slices"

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
	spec := r.job.Model(part)
	for tile := range r.Plan.Tiles() {
		own, before, after, err := r.neighbourhood(part, tile)
		if err != nil {
			return v, err
		}
		v.effort, v.shares = v.plus(own.Effort), append(v.shares, math.Abs(own.Effort.Share))
		v.tally = v.tally.plus(own.Tally)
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
				v.seams = append(v.seams, seam{[2]int{tile, r.Plan.neighbour(tile, axis, 1)}, cost})
			}
		}
	}
	return v, nil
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
		before[axis], after[axis] = fetch(r.Plan.neighbour(tile, axis, -1)), fetch(r.Plan.neighbour(tile, axis, 1))
	}
	return own, before, after, err
}

// visible reports that two tiles differ by a noticeable part of the image's own difference from one plane to the next.
func visible(f face, theirs volume.Image) bool {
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
	// Under Settings.Change the objective has not converged, so only a visible seam counts.
	if r.job.Settings.Change > 0 && !visible(f, theirs) {
		return 0, nil
	}
	spec := r.job.Model(part)
	return spec.Lambda*spec.Penalty().Mismatch(axis, f.Last, f.Beyond, theirs) + r.stepCost(spec, axis, f.Beyond, theirs), nil
}

// stepCost is what a step between two planes costs the data term. The blur spreads it across the
// seam, and lets through only its mean over patches of the blur's width.
func (r *run) stepCost(spec engine.Spec, axis int, a, b volume.Image) float64 {
	patch := volume.Box{Max: r.blur}.Scaled(r.factor).Max
	for k, radius := range patch {
		patch[k] = 2*radius + 1
	}
	plane, term, cost := a.Placed([3]int{}), spec.Term(), 0.0
	steps := plane.BlockMeans(volume.BlocksOf(patch), func(i int) float64 { return a.Data[i] - b.Data[i] })
	levels := plane.BlockMeans(volume.BlocksOf(patch), func(i int) float64 { return a.Data[i] })
	for c := range a.Shape.Components {
		for p := range steps.Box().Points() {
			area := gridCell(p, patch, a.Shape.Extent()).Pixels()
			cost += float64(area) * steps.At(c, p) * steps.At(c, p) / (2 * term.Variance(levels.At(c, p)+spec.Background))
		}
	}
	return cost * float64(1+r.blur[axis]) / float64(r.factor)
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

// disputed lists the tiles on either side of each seam that costs more than its part of an allowance, which is
// a fraction of the objective. Half of that is spread evenly, so that a tile whose objective is near zero gets some.
func (v review) disputed(allowance float64) (tiles []int) {
	total := floats.Sum(v.shares)
	if v.seamCost() <= allowance*total {
		allowance *= 8 // The image as a whole is good enough, so only a seam that stands out is worth a round.
	}
	mean, tilesPerSeam := total/float64(len(v.shares)), float64(len(v.shares))/float64(len(v.seams))
	for _, s := range v.seams {
		scale := (v.shares[s.tiles[0]]+v.shares[s.tiles[1]])/4 + mean/2
		if s.cost > allowance*scale*tilesPerSeam {
			tiles = append(tiles, s.tiles[:]...)
		}
	}
	slices.Sort(tiles)
	return slices.Compact(tiles)
}
