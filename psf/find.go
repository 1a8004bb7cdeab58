package psf

import (
	"context"
	"errors"
	"strings"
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

var finders = []finder{
	{"auto", "auto[:NAME=VALUE,...]", "from the optics in the image's file, for each channel. Any parameter above, or\n" +
		"      mode=widefield|confocal|two-photon|light-sheet, completes or corrects them", fromOptics},
	{"beads", "beads:FILE[,diameter=100nm]", "the average of the lone beads in a stack, less their own size if that is given", fromBeads},
	{"stars", "stars", "the average of the image's own lone stars", fromStars},
	{"motion:auto", "motion:auto", "a smear whose length and angle are read from the picture", smear.find},
	{"disk:auto", "disk:auto", "a disk whose radius is read from the picture", defocus.find},
}

// findFinder returns the finder that a spec names, or nil, and what follows the colon.
func findFinder(spec string) (_ *finder, rest string) {
	name, rest, _ := strings.Cut(spec, ":")
	if k := findKind(name); k != nil {
		name = k.name + ":" + strings.TrimSpace(rest)
	}
	for _, f := range finders {
		if strings.EqualFold(f.name, strings.TrimSpace(name)) {
			return &f, rest
		}
	}
	return nil, rest
}
