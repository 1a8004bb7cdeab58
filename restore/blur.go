package restore

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

// blurs lists the problem's PSFs: none, one for all channels, or one for each.
func (p Problem) blurs() []*psf.PSF {
	if p.PSF != nil {
		return []*psf.PSF{p.PSF}
	}
	return p.PSFs
}

// blurOf returns a channel's PSF, which is empty if there is none.
func (p Problem) blurOf(channel int) volume.Image {
	blurs := p.blurs()
	if len(blurs) == 0 {
		return volume.Image{}
	}
	blur := blurs[min(channel, len(blurs)-1)]
	return volume.Scalar(blur.Extent, blur.Data)
}

// colourBlurs pads the PSFs to one extent about their centres, and returns their mean and their taps.
func (p Problem) colourBlurs() (mean volume.Image, taps [][]float64) {
	var layers []volume.Image
	for c := range p.PSFs {
		layers = append(layers, p.blurOf(c))
	}
	stack := volume.Stacked(layers)
	mean = volume.NewAt(stack.Shape.Box(), 1)
	for c := range layers {
		taps = append(taps, stack.Layers(c, 1).Data)
		floats.AddScaled(mean.Data, 1/float64(len(layers)), taps[c])
	}
	return mean, taps
}

// blurred reports that the model of some channel convolves.
func (p Problem) blurred() bool {
	for c := range p.blurs() {
		if (engine.Spec{PSF: p.blurOf(c)}).Blurred() {
			return true
		}
	}
	return false
}

func (p Problem) checkBlurs() error {
	if p.PSF != nil && len(p.PSFs) > 0 {
		return errors.New("the problem has both PSF and PSFs")
	}
	for _, blur := range p.blurs() {
		switch {
		case blur == nil:
			return errors.New("one of the PSFs is nil")
		case slices.Min(blur.Extent[:]) < 1 || len(blur.Data) != volume.Count(blur.Extent):
			return errors.New("the PSF's samples do not match its extent")
		case !(math.Abs(floats.Sum(blur.Data)-1) < 1e-6):
			return errors.New("the PSF's samples must be finite and sum to one, as those from package psf do")
		}
	}
	return nil
}

func (p Problem) checkBlursFit(info raster.Info) error {
	if n := len(p.PSFs); n > 1 && n != info.Length('C') && (info.Length('C') > 1 || n != frames.Shape(info).Components) {
		return refuse("psf", "takes one PSF, or one for each channel or colour, but got %d for the image of shape %s", n, frames.Describe(info))
	}
	for _, blur := range p.blurs() {
		if blur.Extent[0] > 1 && !strings.Contains(info.Axes, "Z") {
			return fmt.Errorf("the PSF of shape %v has too many axes for the image of shape %s",
				volume.Shape{}.WithExtent(blur.Extent), frames.Describe(info))
		}
	}
	return nil
}

// otherBlurs encodes the PSFs that differ from the first channel's, for the identity of unfinished work.
func (j *Job) otherBlurs() (encoded string) {
	for c, ch := range j.channels {
		if !reflect.DeepEqual(ch.spec.PSF, j.spec.PSF) || ch.spec.ComponentPSFs != nil {
			encoded += fmt.Sprintln(c, ch.spec.PSF.Shape, hashTaps(ch.spec.PSF.Data), hashTaps(slices.Concat(ch.spec.ComponentPSFs...)))
		}
	}
	return encoded
}

// Blur describes a PSF that a run used.
type Blur struct {
	// Description makes the PSF again. A measured one has none.
	Description string `json:"description,omitempty"`
	// Shape and FWHM are along Z, Y and X, in samples.
	Shape [3]int     `json:"shape"`
	FWHM  [3]float64 `json:"fwhm"`
	// Ellipticity is one less the ratio of the core's short axis to its long one.
	Ellipticity float64 `json:"ellipticity"`
	// Points is how many stars or beads were averaged to make it.
	Points int `json:"points,omitempty"`
}

func reportBlur(p *psf.PSF) Blur {
	m := p.Measure()
	return Blur{Description: p.Description, Shape: p.Extent, FWHM: m.FWHM, Ellipticity: m.Ellipticity, Points: p.Points}
}
