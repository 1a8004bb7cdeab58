// Package degrade makes test problems: it blurs and bins an image, adds noise, and drops samples.
// The same seed gives the same result, however the image is cut into strips.
package degrade

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// Recipe lists what is done to an image, in order. The zero value copies it.
type Recipe struct {
	// Forward's PSF, Boundary and Factor blur and bin.
	Forward engine.Spec
	// Poisson replaces each value v by Gain*count + Offset, where the count has the mean
	// v/Gain + Background. A Gain of 0 means 1.
	Poisson                  bool
	Gain, Offset, Background float64
	// Sigma is the standard deviation of Gaussian noise.
	Sigma float64
	// Mask, which has the result's shape, marks samples to drop. Missing is the chance that a pixel
	// is dropped. Dropped samples become 0.
	Mask    raster.Source
	Missing float64
	Seed    uint64

	// StripSamples bounds what is held of the image at a time; 0 holds a whole part.
	StripSamples int
}

// Result describes the degraded image.
func (r Recipe) Result(info raster.Info) raster.Info {
	return frames.WithoutStaleMosaic(info.Binned(r.Forward.Factor))
}

// MaskOf describes the mask that goes with a degraded image: one byte a pixel.
func MaskOf(result raster.Info) raster.Info {
	mask := raster.Info{Shape: slices.Clone(result.Shape), Axes: result.Axes, Type: raster.Uint8}
	if last := len(mask.Axes) - 1; last > 0 && mask.Axes[last] == 'S' {
		mask.Shape, mask.Axes = mask.Shape[:last], mask.Axes[:last]
	}
	return mask
}

// Run writes the degraded image to dst and, unless it is nil, 255 to dropped where a pixel is
// missing. It counts the samples that dst's type cannot hold.
func (r Recipe) Run(ctx context.Context, dst, dropped raster.Sink, src raster.Source) (clipped int, err error) {
	p, err := r.newPass(dst, dropped, src)
	if err != nil {
		return 0, err
	}
	samples := cmp.Or(r.StripSamples, math.MaxInt)
	if r.Forward.Boundary == engine.Periodic {
		samples = math.MaxInt // The first rows see the last.
	}
	factor := max(r.Forward.Factor, 1)
	strips := frames.Strips(frames.Shape(dst.Describe()), samples/(factor*factor), 1)
	for index, part := range frames.Parts(p.image.Info) {
		for _, strip := range strips {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			n, err := p.strip(index, part, strip)
			if err != nil {
				return 0, err
			}
			clipped += n
		}
	}
	return clipped, nil
}

// pass is a recipe with its images.
type pass struct {
	Recipe
	image, mask     *frames.Reader
	result, dropped *frames.Writer
}

func (r Recipe) newPass(dst, dropped raster.Sink, src raster.Source) (p *pass, err error) {
	p = &pass{Recipe: r}
	if p.image, err = frames.NewReader(src); err != nil {
		return nil, err
	}
	if err := frames.RefuseMosaic(p.image.Info); err != nil && (r.Forward.Blurred() || r.Forward.Factor > 1) {
		return nil, err
	}
	info := r.Result(p.image.Info)
	if p.result, err = frames.NewWriter(dst, info, p.image); err != nil {
		return nil, err
	}
	if r.Mask != nil {
		if p.mask, err = frames.Companion(info, r.Mask); err != nil {
			return nil, fmt.Errorf("the mask does not fit: %w", err)
		}
	}
	if dropped != nil {
		p.dropped, err = frames.NewWriter(dropped, MaskOf(info), nil)
	}
	return p, err
}

// strip degrades a box of the result.
func (p *pass) strip(index int, part frames.Part, box volume.Box) (clipped int, err error) {
	image, err := p.observe(part, box)
	if err != nil {
		return 0, err
	}
	var marks []bool
	if p.mask != nil {
		if marks, err = p.mask.Marks(part, box, image.Shape.Components); err != nil {
			return 0, err
		}
	}
	holes := volume.NewAt(box, 1)
	size := box.Extent()
	for row := range size[0] * size[1] {
		z, y := row/size[1], box.Min[1]+row%size[1]
		random := rowGenerator(p.Seed, index, z, y)
		for pixel := row * size[2]; pixel < (row+1)*size[2]; pixel++ {
			lost := p.Missing > 0 && random.Float64() < p.Missing
			for i := pixel; i < len(image.Data); i += len(holes.Data) {
				image.Data[i] = p.Noisy(image.Data[i], random)
				if lost || marks != nil && marks[i] {
					image.Data[i], holes.Data[pixel] = 0, math.MaxUint8
				}
			}
		}
	}
	if p.dropped != nil {
		if _, err := p.dropped.Write(part, holes); err != nil {
			return 0, err
		}
	}
	return p.result.Write(part, image)
}

// observe blurs and bins what a box of the result sees.
func (p *pass) observe(part frames.Part, box volume.Box) (volume.Image, error) {
	factor, extent := max(p.Forward.Factor, 1), p.image.Shape.Extent()
	if factor == 1 && p.Forward.PSF.Data == nil {
		return p.image.Read(part, box)
	}
	// The margin is whole bins, and reaches the columns and rows that fill none.
	margin := (p.Forward.PSF.Shape.Height/2/factor + 1) * factor
	seen := box.Scaled(factor).Grown([3]int{0, margin, factor}, extent)
	scene, err := p.image.Read(part, seen)
	if err != nil {
		return scene, err
	}
	if p.Forward.PSF.Data != nil && !scene.Finite() {
		return scene, errors.New("the image has NaN or infinite samples, which a blur would spread; fill them in first, with denoise")
	}
	image, err := engine.Observe(host.New(), scene, p.Forward)
	if err != nil {
		return image, err
	}
	return image.Placed([3]int{0, seen.Min[1] / factor, 0}).Shrunk(box), nil
}

// Noisy returns a value with the recipe's noise.
func (r Recipe) Noisy(value float64, random *rand.Rand) float64 {
	if r.Poisson && !math.IsNaN(value-value) {
		gain, count := cmp.Or(r.Gain, 1), 0.0
		if mean := value/gain + r.Background; mean > 0 {
			count = distuv.Poisson{Lambda: mean, Src: random}.Rand()
		}
		value = gain*count + r.Offset
	}
	if r.Sigma > 0 {
		value += r.Sigma * random.NormFloat64()
	}
	return value
}

// rowGenerator gives each row a stream of its own.
func rowGenerator(seed uint64, part, z, y int) *rand.Rand {
	var key [32]byte
	for i, word := range []uint64{seed, uint64(part), uint64(z), uint64(y)} {
		binary.LittleEndian.PutUint64(key[8*i:], word)
	}
	return rand.New(rand.NewChaCha8(key))
}
