package restore

import (
	"fmt"
	"image"
	"math"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/report/preview"
	"github.com/gpufista/gpufista/internal/volume"
)

// The most that a preview shows of an image, and of a volume.
var previewImage, previewVolume = [3]int{1, 640, 640}, [3]int{96, 256, 256}

// watchCrop makes a part that the preview shows keep a crop of its result and residual.
func (r *run) watchCrop(p *part) error {
	if !r.options.Preview || p.Time > 0 || p.Channel >= mostChannelsShown {
		return nil
	}
	c, err := newCrop(p, previewImage, previewVolume)
	if err != nil {
		return err
	}
	c.context = c.box
	c.result = volume.NewAt(c.box.Scaled(p.spec.Factor), p.shape.Components)
	p.shownResidual = volume.Filled(c.box, p.shape.Components, math.NaN())
	p.keep(c.result)
	r.crops = append(r.crops, c)
	return nil
}

// drawPreview gives each channel a row: before, after and the residual.
func (r *run) drawPreview() (image.Image, error) {
	sheet := preview.Sheet{Columns: 3, DepthRatio: 1 / r.weights[0], Through: preview.Brightest(r.crops[0].shown(r.crops[0].result))}
	remark := ""
	for _, c := range r.crops {
		input, err := c.input()
		if err != nil {
			return nil, err
		}
		before, after, residual := c.shown(input), c.shown(c.result), c.shown(c.shownResidual)
		ofBefore, ofAfter := preview.Scales(before, after)
		if ofBefore != ofAfter {
			remark = " Sharpening raised the peaks, so before and after have scales of their own."
		}
		balanced, unit := preview.SymmetricScale(residual), " sigma"
		if c.noise.Sigma == 0 {
			unit = ""
		}
		sheet.Panels = append(sheet.Panels,
			preview.Panel{Title: fmt.Sprintf("%sbefore (%v)", c.prefix(), ofBefore), Image: before, Scale: ofBefore},
			preview.Panel{Title: fmt.Sprintf("after (%v), lambda %.4g", ofAfter, c.spec.Lambda), Image: after, Scale: ofAfter},
			preview.Panel{Title: fmt.Sprintf("residual (%v%s)", balanced, unit), Image: residual, Scale: balanced})
	}
	sheet.Caption = r.crops[0].caption(sheet) + remark + " The residual is the input less what the result predicts: it should look like noise."
	return sheet.Draw()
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
