package restore

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/volume"
)

// mostChannelsShown keeps a picture small enough to take in.
const mostChannelsShown = 6

// crop is a box of a part that a picture shows.
type crop struct {
	*part
	// context is the box with a margin, so that the blur and the solve see around it.
	box, context volume.Box
	// result is the restored context, in the image's units.
	result volume.Image
}

// newCrop picks the most detailed box whose result is at most of one size, or for a stack of another.
func newCrop(p *part, size, stackSize [3]int) (*crop, error) {
	if p.shape.Depth > 1 {
		size = stackSize
	}
	factor, extent := max(p.spec.Factor, 1), p.shape.Extent()
	size[1], size[2] = max(size[1]/factor, 1), max(size[2]/factor, 1)
	box, err := mostDetailed(p, size)
	margin := p.spec.BlurRadius(1)
	for axis := range margin {
		margin[axis] += p.spec.Coarse(axis, priorReach)
	}
	return &crop{part: p, box: box, context: box.Grown(margin, extent)}, err
}

// priorReach is a margin beyond which a crop's edge is hard to see in its result.
const priorReach = 8

// mostDetailed tries a few places, and takes the one whose middle plane has the most detail.
func mostDetailed(p *part, size [3]int) (volume.Box, error) {
	extent := p.shape.Extent()
	var best volume.Box
	most, tried := -1.0, map[volume.Box]bool{}
	for _, quarters := range [][2]int{{2, 2}, {1, 2}, {3, 2}, {2, 1}, {2, 3}, {1, 1}, {1, 3}, {3, 1}, {3, 3}} {
		box := volume.Around([3]int{extent[0] / 2, extent[1] * quarters[0] / 4, extent[2] * quarters[1] / 4}, size, extent)
		if tried[box] {
			continue
		}
		tried[box] = true
		data, err := p.cleanCounts(box.Plane(0, extent[0]/2))
		if err != nil {
			return box, err
		}
		if d := detail(data); d > most {
			best, most = box, d
		}
	}
	return best, nil
}

// detail is the mean difference between sums of a few samples side by side. Noise mostly cancels
// in it, and a single bright spot counts for little.
func detail(m volume.Image) float64 {
	const run = 24
	var steps []float64
	for i := 0; i+2*run <= len(m.Data); i += run {
		if step := stat.Mean(m.Data[i:i+run], nil) - stat.Mean(m.Data[i+run:i+2*run], nil); volume.Finite(step) {
			steps = append(steps, math.Abs(step))
		}
	}
	if len(steps) == 0 {
		return 0
	}
	return stat.Mean(steps, nil)
}

// shown cuts the box out of an image of the context, on the data's grid or the result's.
func (c *crop) shown(m volume.Image) volume.Image {
	factor := m.Shape.Width / c.context.Extent()[2]
	return m.Placed(c.context.Scaled(factor).Min).Crop(c.box.Scaled(factor)).Placed([3]int{})
}

// input returns the context in the image's units, with NaN where samples are missing.
func (c *crop) input() (volume.Image, error) {
	data, err := c.job.image.Read(c.Part, c.context)
	if err != nil {
		return data, err
	}
	mask, _, err := c.missing(c.context)
	volume.Hide(data, mask)
	return data, err
}
