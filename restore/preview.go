package restore

import (
	"context"
	"fmt"
	"image"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/report/preview"
	"github.com/gpufista/gpufista/internal/volume"
)

// The most that a preview shows of an image, and of a volume.
var previewImage, previewVolume = [3]int{1, 640, 640}, [3]int{96, 256, 256}

// watchCrop makes a part that the preview shows keep a crop of what it stores. For others it returns nil.
func (r *run) watchCrop(p *part) (*crop, error) {
	if !r.options.Preview || p.Time > 0 || p.Channel >= mostChannelsShown {
		return nil, nil
	}
	size := previewImage
	if p.shape.Depth > 1 {
		size = previewVolume
	}
	c, err := newCrop(p, size)
	if err != nil {
		return nil, err
	}
	kept := c.context.Scaled(max(p.spec.Factor, 1))
	c.result = volume.NewAt(kept, p.shape.Components)
	store := p.store
	p.store = func(result volume.Image) (int, error) {
		c.result.Paste(result)
		return store(result)
	}
	return c, nil
}

// drawPreview gives each channel a row: before, after and the residual.
func (r *run) drawPreview(ctx context.Context) (image.Image, error) {
	sheet := preview.Sheet{Columns: 3, DepthRatio: r.depthRatio(), Through: preview.Brightest(r.crops[0].shown(r.crops[0].result))}
	for _, c := range r.crops {
		input, err := c.input()
		if err != nil {
			return nil, err
		}
		var residual volume.Image
		// The picture's traffic is no part of the job's.
		err = r.device.use(context.WithoutCancel(ctx), new(Report), r.log(&r.report).add, func(backends []compute.Backend) error {
			return r.device.onCrop(backends[0], func(b compute.Backend) (err error) {
				residual, err = c.residual(b, input)
				return err
			})
		})
		if err != nil {
			return nil, err
		}
		before, after := c.shown(input), c.shown(c.result)
		scale, balanced := preview.ScaleOf(before, after), preview.SymmetricScale(residual)
		sheet.Panels = append(sheet.Panels,
			preview.Panel{Title: c.title("before (%v)", scale), Image: before, Scale: scale},
			preview.Panel{Title: fmt.Sprintf("after, lambda %.4g", c.lambda), Image: after, Scale: scale},
			preview.Panel{Title: fmt.Sprintf("residual (%v)", balanced), Image: residual, Scale: balanced})
	}
	sheet.Caption = r.crops[0].caption(sheet) + " The residual is the input less what the result predicts: it should look like noise."
	if seesOutside(r.spec) {
		sheet.Caption += " It cannot allow for light from beyond the image, so it is blank at the edges, and a wide PSF leaves a haze in it."
	}
	return sheet.Draw()
}

// residual is z - (Ax + b) in the image's units.
func (c *crop) residual(backend compute.Backend, input volume.Image) (volume.Image, error) {
	scene := c.result.Crop(c.result.Box())
	c.job.light.decode(scene)
	predicted, err := engine.Observe(backend, scene, c.spec)
	if err == nil {
		err = c.applyFlat(predicted.Placed(c.context.Min))
	}
	if err != nil {
		return predicted, err
	}
	var background volume.Image
	if c.job.background != nil {
		if background, err = c.background(c.context); err != nil {
			return predicted, err
		}
	}
	for i, v := range predicted.Data {
		b := c.spec.Background
		if background.Data != nil {
			b = background.Data[i]
		}
		predicted.Data[i] = v + (b-c.shift())*c.gain
	}
	c.job.light.encode(predicted)
	floats.SubTo(predicted.Data, input.Data, predicted.Data)
	if seesOutside(c.spec) {
		blankRim(predicted, c.spec)
	}
	return c.shown(predicted), nil
}

func seesOutside(spec engine.Spec) bool {
	return spec.Boundary == engine.Extend && spec.Blurred()
}

// blankRim zeroes the residual where the blur brings in light from beyond the edge. The solve found
// that light, but the result does not keep it.
func blankRim(residual volume.Image, spec engine.Spec) {
	extent, rim := residual.Shape.Extent(), spec.BlurRadius(0.998)
	for axis := range rim {
		rim[axis] = min(rim[axis], extent[axis]/8)
	}
	for i := range residual.Data {
		for axis, at := range placeOf(i, extent) {
			if min(at, extent[axis]-1-at) < rim[axis] {
				residual.Data[i] = 0
			}
		}
	}
}

func placeOf(i int, extent [3]int) [3]int {
	return [3]int{i / (extent[1] * extent[2]) % extent[0], i / extent[2] % extent[1], i % extent[2]}
}

// title names the channel first, if there are several.
func (c *crop) title(format string, args ...any) string {
	return c.job.channelPrefix(c.Channel) + fmt.Sprintf(format, args...)
}

// caption says what of the image is shown.
func (c *crop) caption(sheet preview.Sheet) string {
	through, panels := sheet.Through, sheet.Panels
	var ranges []string
	for axis, letter := range "ZYX" {
		if origin, size := c.box.Min[axis], c.box.Extent()[axis]; size < c.shape.Extent()[axis] {
			ranges = append(ranges, fmt.Sprintf("%c %d to %d", letter, origin, origin+size-1))
		}
	}
	text := "The whole image."
	if ranges != nil {
		text = "A crop: " + strings.Join(ranges, ", ") + "."
		if len(c.job.channels) > 1 {
			text = "A crop of each channel; of the first, " + strings.Join(ranges, ", ") + "."
		}
	}
	if c.job.image.Info.Length('T') > 1 {
		text += " The first time point."
	}
	if factor := max(c.spec.Factor, 1); c.shape.Depth > 1 {
		text += fmt.Sprintf(" Slices through Z %d, Y %d, X %d: XY, with ZY to its right and XZ below.",
			c.box.Min[0]+through[0], c.box.Min[1]+through[1]/factor, c.box.Min[2]+through[2]/factor)
	}
	if slices.ContainsFunc(panels, func(p preview.Panel) bool { return slices.ContainsFunc(p.Image.Data, math.IsNaN) }) {
		text += " Pink samples are missing."
	}
	return text
}

// hide puts NaN in the samples that a mask marks.
func hide(data volume.Image, mask []bool) {
	for i, hidden := range mask {
		if hidden {
			data.Data[i] = math.NaN()
		}
	}
}
