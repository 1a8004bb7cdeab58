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

// sample is a small problem that stands for the whole: crops laid side by side, with the gaps between
// them missing. One solve then serves all the crops.
type sample struct {
	data volume.Image
	// backgrounds and precisions are empty unless the source has them.
	backgrounds, precisions volume.Image
	spec                    engine.Spec
	// weight is the root of how much of the image each sample stands for. It is 0 in the gaps.
	weight []float64
}

// observation is the sample with these values in place of its data.
func (s *sample) observation(data volume.Image) engine.Observation {
	return engine.Observation{Data: data, Background: s.backgrounds, Weight: s.precisions}
}

func (s *sample) at(i int) engine.Sample {
	o := s.observation(s.data)
	return s.spec.Sample(&o, i)
}

// crop is a tile that stands for so many others.
type crop struct {
	tile
	weight float64
}

// takeSample picks crops of about so many pixels in all, or takes the whole image if it is not much larger.
func takeSample(ctx context.Context, src Source, spec engine.Spec, pixels int, sigma float64) (sample, error) {
	size, gap := src.Shape.Extent(), reachOf(spec)
	extent := size
	if 2*src.Shape.Pixels() > 3*pixels {
		extent = cropExtent(size, gap, pixels)
		spec.Boundary = engine.Extend
	}
	count := max((pixels+volume.Count(extent)/2)/volume.Count(extent), 1)
	if extent == size && spec.Boundary != engine.Extend && spec.Blurred() {
		count = 1 // Frames laid side by side would lose their borders.
	}
	tiles, err := src.survey(ctx, extent, min(max(8*count, 32), 256))
	if err != nil {
		return sample{}, err
	}
	return layOut(src, spec, pickCrops(tiles, count, sigma), gap[2])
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
		wanted[axis] = min(max(least[axis], sampling.reaches*float64(reach[axis])), float64(size[axis]))
	}
	// However wide the blur, a crop spans it.
	most := max(pixels, volume.Count([3]int{min(reach[0]+1, size[0]), reach[1] + 1, reach[2] + 1}))
	return fitExtent(size, wanted, min(max(int(floats.Prod(wanted[:])), pixels/32), most))
}

// pickCrops draws count tiles, evenly from the dullest to the busiest. Busy tiles are the likelier and
// weigh the less, so that the few objects of an empty field are neither missed nor overrated.
func pickCrops(tiles []tile, count int, sigma float64) []crop {
	var all []crop
	total := 0.0
	for _, t := range tiles {
		if a, ok := activity(t.Image); ok {
			chance := rounded(min(max(math.Log2(1+a/sigma), sampling.dullest), sampling.busiest) / sampling.busiest)
			all, total = append(all, crop{t, 1 / chance}), total+chance
		}
	}
	if len(all) <= count {
		for i := range all {
			all[i].weight = 1
		}
		return all
	}
	slices.SortStableFunc(all, func(a, b crop) int { return cmp.Compare(b.weight, a.weight) })
	var picked []crop
	draws, passed := 0, 0.0
	for _, c := range all {
		passed += float64(count) / total / c.weight
		if now := int(passed + 0.5); now > draws {
			picked = append(picked, crop{c.tile, c.weight * float64(now-draws)})
			draws = now
		}
	}
	return picked
}

// activity is the root mean square of the differences over a few samples, scaled to equal sigma for noise alone.
func activity(image volume.Image) (rms float64, known bool) {
	s := image.Shape
	sum, n := 0.0, 0.0
	add := func(d float64) {
		if !math.IsNaN(d) {
			sum, n = sum+d*d, n+2
		}
	}
	lag := sampling.activityLag
	for first := 0; first < len(image.Data); first += s.Width {
		y := first / s.Width % s.Height
		for x, v := range image.Data[first:][:s.Width] {
			known = known || !math.IsNaN(v)
			if x >= lag {
				add(v - image.Data[first+x-lag])
			}
			if y >= lag {
				add(v - image.Data[first+x-lag*s.Width])
			}
		}
	}
	return math.Sqrt(sum / max(n, 1)), known
}

// layOut puts the crops in a row. Without any it returns an empty sample.
func layOut(src Source, spec engine.Spec, crops []crop, gap int) (sample, error) {
	if len(crops) == 0 {
		return sample{}, nil
	}
	extent := crops[0].Shape.Extent()
	shape := src.Shape.WithExtent([3]int{extent[0], extent[1], len(crops)*(extent[2]+gap) - gap})
	place := func(i int) [3]int { return [3]int{0, 0, i * (extent[2] + gap)} }
	s, weight := sample{data: volume.New(shape), spec: spec}, volume.New(shape)
	floats.AddConst(math.NaN(), s.data.Data)
	for i, c := range crops {
		s.data.Paste(c.Placed(place(i)))
		weight.Paste(c.weights(src.Shape.Extent(), reachOf(spec)).Placed(place(i)))
	}
	s.weight = weight.Data
	lay := func(row *volume.Image, read func(int, volume.Box) (volume.Image, error)) error {
		if read == nil {
			return nil
		}
		// The gaps need a value that every data term accepts.
		*row = volume.New(shape)
		floats.AddConst(1, row.Data)
		for i, c := range crops {
			part, err := read(c.frame, c.Box())
			if err != nil {
				return err
			}
			row.Paste(part.Placed(place(i)))
		}
		return nil
	}
	if err := cmp.Or(lay(&s.backgrounds, src.Background), lay(&s.precisions, src.Precision)); err != nil {
		return sample{}, err
	}
	// A few very noisy samples would drown the risk, so none counts for more than so many of the usual variance.
	const noisiest = 16
	for i, precision := range s.precisions.Data {
		s.weight[i] *= math.Sqrt(min(noisiest*precision, 1))
	}
	return s, nil
}

// weights leaves out the missing samples. It fades out towards a cut, where the crop is restored worse
// than the whole image will be, and towards any border of a blurred axis, whose step the norm would magnify.
func (c crop) weights(size, reach [3]int) volume.Image {
	e := c.Shape.Extent()
	var fade [3][]float64
	for axis, n := range e {
		margin := 0
		if n < size[axis] || reach[axis] > 0 {
			margin = min(n/6, sampling.fade)
		}
		for i := range n {
			fade[axis] = append(fade[axis], min((float64(min(i, n-1-i))+0.5)/(float64(margin)+0.5), 1))
		}
	}
	w, weight := volume.New(c.Shape), math.Sqrt(c.weight)
	for i, v := range c.Data {
		if !math.IsNaN(v) {
			w.Data[i] = weight * fade[0][i/(e[1]*e[2])%e[0]] * fade[1][i/e[2]%e[1]] * fade[2][i%e[2]]
		}
	}
	return w
}

// coreOf cuts the faint wings off a PSF, and returns the rest, scaled to sum one, with its share of the
// light. Wings only add a smooth haze, which a solution absorbs; but they would multiply the cost.
func coreOf(psf volume.Image) (core volume.Image, share float64) {
	e, threshold := psf.Shape.Extent(), sampling.faintTap*slices.Max(psf.Data)
	var reach, origin, extent [3]int
	for i, v := range psf.Data {
		for axis, at := range [3]int{i / (e[1] * e[2]), i / e[2] % e[1], i % e[2]} {
			if v > threshold {
				reach[axis] = max(reach[axis], at-e[axis]/2, e[axis]/2-at)
			}
		}
	}
	for axis, n := range e {
		origin[axis], extent[axis] = n/2-reach[axis], min(2*reach[axis]+1, n)
	}
	core = psf.Crop(volume.BoxAt(origin, extent)).Placed([3]int{})
	share = floats.Sum(core.Data)
	floats.Scale(1/share, core.Data)
	return core, share
}
