package main

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

// psfSpecs is the value of --psf, which may be given once for each channel.
type psfSpecs []string

func (s *psfSpecs) String() string { return strings.Join(*s, " ") }
func (s *psfSpecs) Type() string   { return "PSF" }

// GetSlice is how pflag's own repeated flags give their values.
func (s *psfSpecs) GetSlice() []string { return *s }

func (s *psfSpecs) Set(text string) error {
	*s = append(*s, "")
	return nonEmpty(&(*s)[len(*s)-1])(text)
}

// files lists what the specs read, for checkPaths.
func (s *psfSpecs) files() (paths []string) {
	for _, spec := range *s {
		paths = append(paths, psf.FileOf(spec))
	}
	return paths
}

// measured reports that some spec is a PSF's own file.
func (s *psfSpecs) measured() bool {
	return slices.ContainsFunc(*s, func(spec string) bool { return !psf.IsDescription(spec) })
}

// withoutFolder keeps the user's folders out of the record of a path or a PSF's spec.
func withoutFolder(spec string) string {
	if path := psf.FileOf(spec); path != "" {
		return strings.Replace(spec, path, filepath.Base(path), 1)
	}
	return spec
}

// psfFlags are --psf and the flags that prepare a measured one.
type psfFlags struct {
	specs   psfSpecs
	options psf.Options
}

func (f *psfFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().Var(&f.specs, "psf", "a file, a description such as gaussian:1.5, or auto, stars, beads:FILE, motion:auto or disk:auto; "+
		"once, or once for each channel; see 'gpufista help psf'")
	cmd.Flags().BoolVar(&f.options.Condition, "condition-psf", f.options.Condition, conditionUsage)
	cmd.Flags().BoolVar(&f.options.Recentre, "recentre-psf", false, "move a measured PSF that is off centre to the centre")
	countFlag(cmd, &f.options.Oversampling, "psf-oversampling", "bin a measured PSF that has this many samples to a pixel")
}

const conditionUsage = "take a measured PSF's pedestal and noise off, centre it, and fit it to the image's voxels and planes"

func (f *psfFlags) check(cmd *cobra.Command) error {
	switch {
	case f.specs == nil:
		return refuseFlags(cmd, "applies to a blur, but there is no --psf", "boundary", "recentre-psf", "psf-oversampling", "condition-psf")
	case !f.specs.measured():
		return refuseFlags(cmd, "applies to a measured PSF, not to a description", "recentre-psf", "psf-oversampling")
	}
	return nil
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

// loadPSFs names the flags, which end in suffix, for what the package tells its callers to do.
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
