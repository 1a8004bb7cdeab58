package psf

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
)

// ErrNotFound is wrapped by the error of a PSF that was to be found in an image that does not tell it.
var ErrNotFound = errors.New("cannot find the PSF")

// ErrNoImage is wrapped by the error of a PSF that was to be found in an image, if the options have none.
var ErrNoImage = errors.New("it needs the image that the PSF is for")

// finder is a way to get PSFs from an image.
type finder struct {
	name, usage, about string
	// find is given what follows the colon.
	find func(ctx context.Context, rest string, o Options) ([]*PSF, error)
}

func finders() []finder {
	return []finder{
		{"auto", "auto[:NAME=VALUE,...]", "from the optics in the image's file, for each channel. Any parameter above, or\n" +
			"      mode=widefield|confocal|two-photon|light-sheet, completes or corrects them", fromOptics},
		{"beads", "beads:FILE[,diameter=100nm]", "the average of the lone beads in a stack, less their own size if that is given", fromBeads},
		{"stars", "stars", "the average of the image's own lone stars", fromStars},
		{"motion:auto", "motion:auto", "a smear whose length and angle are read from the picture", fromSmear},
		{"disk:auto", "disk:auto", "a disk whose radius is read from the picture", fromDefocus},
	}
}

func findFinder(spec string) (finder, bool) {
	name, rest, _ := strings.Cut(strings.ToLower(spec), ":")
	name = strings.TrimSpace(name)
	if k, ok := findKind(name); ok {
		name = k.name + ":" + strings.TrimSpace(rest)
	}
	for _, f := range finders() {
		if f.name == name {
			return f, true
		}
	}
	return finder{}, false
}

// reader opens the image for a finder that looks at its samples.
func (o Options) reader(name string) (*frames.Reader, error) {
	if o.Source == nil {
		return nil, fmt.Errorf("%w %q: %w", ErrDescription, name, ErrNoImage)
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
