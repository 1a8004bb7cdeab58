package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

// psfFlags are --psf and the flags that prepare a measured one.
type psfFlags struct {
	// specs holds one spec, or one for each channel.
	specs   []string
	options psf.Options
}

func (f *psfFlags) addFlags(cmd *cobra.Command) {
	funcFlag(cmd, "psf", "PSF", "a file, a description such as gaussian:1.5, or auto, stars, beads:FILE, motion:auto or disk:auto; "+
		"once, or once for each channel; see 'gpufista help psf'", func(text string) error {
		spec, err := parseText(text)
		f.specs = append(f.specs, spec)
		return err
	})
	cmd.Flags().BoolVar(&f.options.Condition, "condition-psf", f.options.Condition, conditionUsage)
	cmd.Flags().BoolVar(&f.options.Recentre, "recentre-psf", false, "move a measured PSF that is off centre to the centre")
	countFlag(cmd, &f.options.Oversampling, "psf-oversampling", "bin a measured PSF that has this many samples to a pixel")
}

const conditionUsage = "take a measured PSF's pedestal and noise off, centre it, and fit it to the image's voxels and planes"

// files lists what the specs read, for checkPaths.
func (f *psfFlags) files() (paths []string) {
	for _, spec := range f.specs {
		paths = append(paths, psf.FileOf(spec))
	}
	return paths
}

// measured reports that some spec is a PSF's own file.
func (f *psfFlags) measured() bool {
	return slices.ContainsFunc(f.specs, func(spec string) bool { return !psf.IsDescription(spec) })
}

func (f *psfFlags) check(cmd *cobra.Command) error {
	preparing := []string{"recentre-psf", "psf-oversampling", "condition-psf"}
	return cmp.Or(
		refuseFlags(cmd, f.specs == nil, "applies to a blur, but there is no --psf", append([]string{"boundary"}, preparing...)...),
		refuseFlags(cmd, !f.measured(), "applies to a measured PSF, not to a description", preparing...),
	)
}

// load returns one PSF, or one for each channel, for an image on this grid. It is nil if the user gave none.
func (f *psfFlags) load(ctx context.Context, image raster.Source, grid raster.Info) ([]*psf.PSF, error) {
	if f.specs == nil {
		return nil, nil
	}
	options := f.options
	options.Source, options.Image = image, grid
	blurs, err := loadPSFs(ctx, f.specs, options, "-psf")
	if errors.Is(err, psf.ErrDescription) {
		err = usagef("--psf: %w", err)
	}
	return blurs, err
}

// loadPSFs is [psf.LoadChannels] with the flag named wherever a message advises to recentre or condition.
// suffix ends those flags' names.
func loadPSFs(ctx context.Context, specs []string, o psf.Options, suffix string) ([]*psf.PSF, error) {
	flags := strings.NewReplacer("; recentre it", "; recentre it with --recentre"+suffix,
		"; condition it", "; condition it with --condition"+suffix)
	blurs, err := psf.LoadChannels(ctx, specs, o)
	if err != nil {
		if text := flags.Replace(err.Error()); text != err.Error() {
			err = errors.New(text)
		}
		return nil, err
	}
	for _, blur := range blurs {
		for _, lines := range [][]string{blur.Notes, blur.Warnings} {
			for i := range lines {
				lines[i] = flags.Replace(lines[i])
			}
		}
	}
	return blurs, nil
}
