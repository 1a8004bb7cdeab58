package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/report/preview"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf"
)

// psfSheet shows each channel's PSF through its centre, on a linear scale for the core and a logarithmic one for the wings.
func psfSheet(all []*psf.PSF) preview.Sheet {
	// The panels reach so many FWHMs from the centre, and at least so many samples. More would leave the core too small to judge.
	const reach, least = 6, 32
	stack := stackPSFs(all)
	sheet := preview.Sheet{Columns: 2}
	var captions []string
	var shown [3]int
	for channel, p := range all {
		m := p.Measure()
		for axis, width := range m.FWHM {
			shown[axis] = max(shown[axis], 2*int(max(math.Ceil(reach*width), least))+1)
		}
		if m.Voxel[0] > 0 && m.Voxel[2] > 0 {
			sheet.DepthRatio = m.Voxel[0] / m.Voxel[2]
		}
		captions = append(captions, fmt.Sprintf("%s%v samples, with %v.", words.Channel(channel, len(all)), p, m))
	}
	box := volume.Centred(shown).Intersect(stack.Box())
	if box != stack.Box() {
		captions = append(captions, fmt.Sprintf("The middle %v are shown.", volume.Shape{Components: 1}.WithExtent(box.Extent())))
	}
	sheet.Caption, sheet.Through = strings.Join(captions, " "), [3]int{-box.Min[0], -box.Min[1], -box.Min[2]}
	for channel := range all {
		image, name := stack.Layers(channel, 1).Crop(box).Placed([3]int{}), words.Channel(channel, len(all))
		peak := slices.Max(image.Data)
		sheet.Panels = append(sheet.Panels,
			preview.Panel{Title: name + "linear", Image: image, Scale: preview.Scale{High: peak}},
			preview.Panel{Title: name + "logarithmic, down to 0.01% of the peak", Image: image, Scale: preview.Scale{High: peak, Knee: 1e-4 * peak}})
	}
	return sheet
}
