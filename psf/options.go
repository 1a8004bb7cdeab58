package psf

import (
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/raster"
)

// Options say what a PSF is for, and how to prepare it.
type Options struct {
	// Image describes the grid that the PSF will blur: for upscaling, the fine one. It decides
	// whether a description is flat or deep, and supplies the voxel size. It may be left empty.
	Image raster.Info
	// Source is the image itself, for a PSF that is to be found in it. It stands for Image if that is empty.
	Source raster.Source
	// Condition makes a measured PSF fit for use: it takes off the camera's offset and the noise about the spot,
	// centres the spot, resamples it to the image's voxels, and takes its focal plane for a flat image.
	// Without it these only get a warning.
	Condition bool
	// Recentre moves a measured PSF that is off centre, or wrapped into the corners, to the centre.
	Recentre bool
	// Oversampling is how many samples of a measured PSF span one pixel along Y and along X.
	// They are binned. 0 means 1.
	Oversampling int
}

// hasImage reports whether the grid is known.
func (o Options) hasImage() bool { return len(o.Image.Shape) > 0 }

// spatialAxes returns the image's shape and axes. Axes that have no names end in Z, Y and X.
func (o Options) spatialAxes() raster.Info {
	if o.Image.Axes != "" {
		return o.Image
	}
	shape := o.Image.Shape[max(len(o.Image.Shape)-3, 0):]
	return raster.Info{Shape: shape, Axes: "ZYX"[3-len(shape):]}
}

// rank is the number of spatial axes of the image, and 0 if there is no image.
func (o Options) rank() int {
	switch axes := o.spatialAxes().Axes; {
	case !o.hasImage():
		return 0
	case strings.Contains(axes, "Z"):
		return 3
	case strings.Contains(axes, "Y"):
		return 2
	}
	return 1
}

// imageExtent is the image's length along Z, Y and X, and zero if there is no image.
func (o Options) imageExtent() [3]int {
	if !o.hasImage() {
		return [3]int{}
	}
	return frames.Shape(o.spatialAxes()).Extent()
}

// forImage names the image in a message.
func (o Options) forImage() string {
	if !o.hasImage() {
		return ""
	}
	return " for the image of shape " + strings.TrimSpace(words.Shape(o.Image.Shape)+" "+o.Image.Axes)
}

func (o Options) tooManyAxes(extent [3]int) bool {
	rank := o.rank()
	return rank > 0 && slices.ContainsFunc(extent[:3-rank], func(n int) bool { return n > 1 })
}

// withImage lets the source describe the grid, if nothing else does.
func (o Options) withImage() Options {
	if o.Source != nil && !o.hasImage() {
		o.Image = o.Source.Describe()
	}
	return o
}

// reader opens the image for a finder that looks at its samples.
func (o Options) reader(name string) (*frames.Reader, error) {
	if o.Source == nil {
		return nil, badDescription(name, "%w", ErrNoImage)
	}
	if err := frames.RefuseMosaic(o.Source.Describe()); err != nil {
		return nil, err
	}
	return frames.NewReader(o.Source)
}

// factor is how many times finer the PSF's grid is than that of the source.
func (o Options) factor() float64 {
	return float64(o.imageExtent()[2]) / float64(Options{Image: o.Source.Describe()}.imageExtent()[2])
}
