package psf

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// wrapped reports whether the PSF is laid out for an FFT: centred on the first sample, with its
// other half at the far end of each axis.
func (p *PSF) wrapped() bool {
	// The profiles are maximum projections, because a widefield PSF has the same sum in every plane.
	var profiles [3][]float64
	for axis, n := range p.Extent {
		profiles[axis] = make([]float64, n)
	}
	p.each(func(i int, at [3]int) {
		for axis, profile := range profiles {
			j := at[axis] + len(profile)/2
			profile[j] = max(profile[j], p.Data[i])
		}
	})
	found := false
	for _, profile := range profiles {
		n := len(profile)
		if n < 4 {
			continue
		}
		peak := floats.MaxIdx(profile)
		if 4*min(peak, n-peak) > n || min(profile[0], profile[n-1]) <= 2*profile[n/2] {
			return false
		}
		found = true
	}
	return found
}

// unwrap rolls a wrapped PSF to the centre, or warns of it.
func (p *PSF) unwrap(move bool) {
	if !p.wrapped() {
		return
	}
	offset := offsetText(p, volume.Centred(p.Extent).Min)
	if !move {
		p.warnf("the PSF is wrapped into its corners, at an offset of %s from its centre; recentre it, "+
			"or the result will be wrong", offset)
		return
	}
	p.set(p.image().Unwrapped())
	p.notef("the PSF was wrapped into its corners, at an offset of %s, and was recentred", offset)
}

// centroid is the mean offset from the centre of what lies above a level.
func (p *PSF) centroid(level float64) (offset [3]float64) {
	total := 0.0
	p.each(func(i int, at [3]int) {
		if weight := p.Data[i] - level; weight > 0 {
			total += weight
			for axis, d := range at {
				offset[axis] += weight * float64(d)
			}
		}
	})
	floats.Scale(1/total, offset[:])
	return offset
}

// offset is where the PSF's bright core lies from its centre, in whole pixels. The core is used
// because a measured background pulls the whole centroid to the middle, and noise moves the peak.
func (p *PSF) offset() (offset [3]int) {
	floor := max(slices.Min(p.Data), 0)
	core, whole := p.centroid(slices.Max(p.Data)/2), p.centroid(floor/2)
	// The path of a camera shake may be brightest at one end, and shifts nothing if its centroid is in the middle.
	balanced := floor == 0 && floats.Norm(whole[:], math.Inf(1)) < 0.25
	for axis, d := range core {
		// A symmetric PSF of even size is half a pixel off, which no move mends.
		if math.Abs(d) > 0.75 && !balanced {
			offset[axis] = int(math.Round(d))
		}
	}
	return offset
}

// centre pads a PSF with zeros until its core is in the middle, or warns that it is not.
func (p *PSF) centre(move bool) {
	offset := p.offset()
	if offset == [3]int{} || !move && p.wrapped() {
		return
	}
	if !move {
		p.warnf("the PSF is off centre by %s pixels, which shifts the result the other way; recentre it to avoid that",
			offsetText(p, offset))
		return
	}
	extent := p.Extent
	for axis, n := range p.Extent {
		if core := n/2 + offset[axis]; offset[axis] != 0 {
			extent[axis] = 2*max(core, n-1-core) + 1
		}
	}
	p.notef("the PSF was off centre by %s pixels, and was recentred", offsetText(p, offset))
	p.set(p.image().Crop(volume.Centred(extent).Shifted(offset)))
}

// offsetText leaves out Z for a flat PSF.
func offsetText[T int | float64](p *PSF, offset [3]T) string {
	var parts []string
	for axis, exact := range offset {
		switch d := math.Round(10*float64(exact)) / 10; {
		case axis == 0 && p.Extent[0] == 1:
		case d == 0:
			parts = append(parts, fmt.Sprintf("%c 0", "zyx"[axis]))
		default:
			parts = append(parts, fmt.Sprintf("%c %+g", "zyx"[axis], d))
		}
	}
	return "(" + strings.Join(parts, ", ") + ")"
}
