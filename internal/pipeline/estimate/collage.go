package estimate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// collage is a small problem that stands for the whole: crops laid side by side, with the gaps between
// them missing. One solve then serves all the crops.
type collage struct {
	engine.Observation
	// spec has only the core of the PSF, which holds psfShare of its light.
	spec     engine.Spec
	psfShare float64
	// importance is the root of how much of the image each sample stands for. It is 0 in the gaps.
	importance []float64
}

func (c *collage) at(i int) engine.Sample { return c.spec.Sample(&c.Observation, i) }

// newCollage picks crops of about so many pixels in all, or takes the whole image if it is not much larger.
func newCollage(ctx context.Context, src Source, spec engine.Spec, pixels int) (collage, error) {
	share := 1.0
	if spec.Blurred() {
		spec.PSF, share = coreOf(spec.PSF)
	}
	size := src.Shape.Extent()
	extent := size
	if 2*src.Shape.Pixels() > 3*pixels {
		extent = cropExtent(size, reachOf(spec), pixels)
		spec.Boundary = engine.Extend
	}
	count := max((pixels+volume.Count(extent)/2)/volume.Count(extent), 1)
	if extent == size && spec.Boundary != engine.Extend && spec.Blurred() {
		count = 1 // Frames laid side by side would lose their borders.
	}
	crops, err := src.survey(ctx, extent, min(max(8*count, 32), 256))
	if crops = pickCrops(crops, count, src.Noise.Sigma); len(crops) == 0 {
		return collage{}, err
	}
	c := collage{spec: spec, psfShare: share}
	err = c.layOut(src, crops)
	return c, err
}

// reachOf is how many samples of the data the blur spans, less one, along each axis.
func reachOf(spec engine.Spec) (reach [3]int) {
	if !spec.Blurred() {
		return reach
	}
	factor, e := max(spec.Factor, 1), spec.PSF.Shape.Extent()
	return [3]int{e[0] - 1, (e[1] + factor - 2) / factor, (e[2] + factor - 2) / factor}
}

// cropExtent prefers many small crops to a few large ones, as far as the blur allows.
func cropExtent(size, reach [3]int, pixels int) [3]int {
	least := [3]float64{1, sampling.planeSide, sampling.planeSide}
	if size[0] > 1 {
		least = [3]float64{sampling.stackDepth, sampling.stackSide, sampling.stackSide}
	}
	var wanted [3]float64
	for axis := range wanted {
		wanted[axis] = min(max(least[axis], sampling.psfWidths*float64(reach[axis])), float64(size[axis]))
	}
	// However wide the blur, a crop spans it.
	most := max(pixels, volume.Count([3]int{min(reach[0]+1, size[0]), reach[1] + 1, reach[2] + 1}))
	return fitExtent(size, wanted, min(max(int(floats.Prod(wanted[:])), pixels/32), most))
}

// pickCrops draws count crops by systematic sampling, from the dullest to the busiest. Busy ones are the likelier and
// weigh the less, so that the few objects of an empty field are neither missed nor overrated.
func pickCrops(crops []crop, count int, sigma float64) (picked []crop) {
	crops = slices.DeleteFunc(crops, func(c crop) bool { return !slices.ContainsFunc(c.Data, known) })
	if len(crops) <= count {
		for i := range crops {
			crops[i].weight = 1
		}
		return crops
	}
	total := 0.0
	for i, c := range crops {
		chance := min(max(math.Log2(1+activity(c.Image)/sigma), sampling.dullest), sampling.busiest) / sampling.busiest
		// Rounding makes crops that tie in one sample type tie in any other.
		chance = math.Floor(chance*4096 + 1/math.Pi)
		crops[i].weight, total = 1/chance, total+chance
	}
	slices.SortStableFunc(crops, func(a, b crop) int { return cmp.Compare(b.weight, a.weight) })
	draws, passed := 0, 0.0
	for _, c := range crops {
		passed += float64(count) / total / c.weight
		if now := int(passed + 0.5); now > draws {
			c.weight *= float64(now - draws)
			picked, draws = append(picked, c), now
		}
	}
	return picked
}

func known(v float64) bool { return !math.IsNaN(v) }

// activity is the root mean square of the differences over a few samples, scaled to equal sigma for noise alone.
func activity(image volume.Image) float64 {
	box, lag, sum, n := image.Box(), sampling.activityLag, 0.0, 0.0
	for axis := 1; axis < 3; axis++ {
		image.Visit(box.Slab(axis, box.Min[axis]+lag, box.Max[axis]), func(c int, p [3]int, row []float64) {
			// Sums that the closure shared would stay in memory, at three times the cost.
			squares, count := 0.0, 0
			for x, before := range image.Row(c, volume.Moved(p, axis, -lag), len(row)) {
				if d := row[x] - before; known(d) {
					squares, count = squares+d*d, count+2
				}
			}
			sum, n = sum+squares, n+float64(count)
		})
	}
	return math.Sqrt(sum / max(n, 1))
}

// layOut puts the crops in a row, with gaps that the blur does not cross.
func (c *collage) layOut(src Source, crops []crop) error {
	extent, reach := crops[0].Shape.Extent(), reachOf(c.spec)
	pitch := extent[2] + reach[2]
	box := volume.Box{Max: [3]int{extent[0], extent[1], len(crops)*pitch - reach[2]}}
	importance := volume.NewAt(box, src.Shape.Components)
	c.Data, c.importance = volume.Filled(box, src.Shape.Components, math.NaN()), importance.Data
	for i, crop := range crops {
		c.Data.Paste(crop.Placed([3]int{2: i * pitch}))
		importance.Paste(crop.importance(src.Shape.Extent(), reach).Placed([3]int{2: i * pitch}))
	}
	lay := func(row *volume.Image, read func(int, volume.Box) (volume.Image, error)) error {
		if read == nil {
			return nil
		}
		*row = volume.Filled(box, src.Shape.Components, 1) // The gaps need a value that every data term accepts.
		for i, crop := range crops {
			part, err := read(crop.frame, crop.Box())
			if err != nil {
				return err
			}
			row.Paste(part.Placed([3]int{2: i * pitch}))
		}
		return nil
	}
	err := cmp.Or(lay(&c.Background, src.Background), lay(&c.Weight, src.Precision))
	for i, precision := range c.Weight.Data {
		c.importance[i] *= math.Sqrt(min(sampling.noisiest*precision, 1))
	}
	return err
}

// importance leaves out the missing samples. It tapers towards a cut, where the crop is restored worse than the
// whole image will be, and towards any border of a blurred axis, whose step the norm would magnify.
func (c crop) importance(size, reach [3]int) volume.Image {
	var taper [3][]float64
	for axis, n := range c.Shape.Extent() {
		margin := 0
		if n < size[axis] || reach[axis] > 0 {
			margin = min(n/6, sampling.taper)
		}
		for i := range n {
			taper[axis] = append(taper[axis], min((float64(min(i, n-1-i))+0.5)/(float64(margin)+0.5), 1))
		}
	}
	w, weight := volume.New(c.Shape), math.Sqrt(c.weight)
	c.Placed([3]int{}).Visit(w.Box(), func(component int, p [3]int, row []float64) {
		weights := w.Row(component, p, len(row))
		for x, v := range row {
			if known(v) {
				weights[x] = weight * taper[0][p[0]] * taper[1][p[1]] * taper[2][x]
			}
		}
	})
	return w
}

// coreOf cuts the faint wings off a PSF, and returns the rest, scaled to sum one, with its share of the
// light. Wings only add a smooth haze, which a solution absorbs; but they would multiply the cost.
func coreOf(psf volume.Image) (core volume.Image, share float64) {
	centred, radius := psf.Centred(), engine.Spec{PSF: psf}.CoreRadius()
	core = centred.Crop(volume.Reaching([3]int{}, radius).Intersect(centred.Box())).Placed([3]int{})
	share = floats.Sum(core.Data)
	floats.Scale(1/share, core.Data)
	return core, share
}
