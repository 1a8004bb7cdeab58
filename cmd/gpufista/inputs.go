package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

func addAxesFlag(cmd *cobra.Command, axes *string) {
	parsedFlag(cmd, "axes", "LETTERS", "name the stored axes with T, C, Z, Y, X and S (colour), such as TYX", func(text string) error {
		*axes = strings.ToUpper(text)
		for i, letter := range *axes {
			if !strings.ContainsRune("TCZYXS", letter) || strings.ContainsRune((*axes)[:i], letter) {
				return errors.New("use each of the letters T, C, Z, Y, X and S at most once")
			}
		}
		return nil
	})
}

// openImage opens an image under the user's axes, if there are any.
func openImage(path, axes string) (raster.Source, error) {
	src, err := raster.Open(path)
	if err != nil || axes == "" {
		return src, err
	}
	named, err := raster.WithAxes(src, axes)
	if err != nil {
		return nil, errors.Join(usagef("--axes does not fit %s: %w", path, err), src.Close())
	}
	return named, nil
}

// readingNotes is what a verb that solves nothing has to say about how its input was read.
func readingNotes(info raster.Info) []string {
	if info.AxesGuessed && len(info.Shape) > 2 {
		return append(slices.Clip(info.Notes), "the axes are taken as "+info.Axes+"; --axes names others")
	}
	return info.Notes
}

// openCompanion opens a mask or a background. If it is stored as the image is, --axes names its axes too.
func openCompanion(role, path, axes string) (raster.Source, error) {
	src, err := raster.Open(path)
	if err != nil {
		return nil, fmt.Errorf("the %s: %w", role, err)
	}
	if info := src.Describe(); axes != "" && len(info.Shape) == len(axes) {
		if named, err := raster.WithAxes(src, axes); err == nil {
			return named, nil
		}
	}
	return src, nil
}

// psfFlags are --psf and the flags that prepare a measured one.
type psfFlags struct {
	spec    string
	options psf.Options
}

func (f *psfFlags) addFlags(cmd *cobra.Command) {
	parsedFlag(cmd, "psf", "PSF", "a file, or a description such as gaussian:1.5; see 'gpufista help psf'", func(text string) error {
		if f.spec != "" {
			return errors.New("one PSF serves all channels; to give each its own, split them with 'gpufista convert --channel N'")
		}
		return nonEmpty(&f.spec)(text)
	})
	cmd.Flags().BoolVar(&f.options.Recentre, "recentre-psf", false, "move a measured PSF that is off centre to the centre")
	countFlag(cmd, &f.options.Oversampling, "psf-oversampling", "bin a measured PSF that has this many samples to a pixel")
}

func (f *psfFlags) check(cmd *cobra.Command) error {
	switch {
	case f.spec == "":
		return refuseFlags(cmd, "applies to a blur, but there is no --psf", "boundary", "recentre-psf", "psf-oversampling")
	case psf.IsDescription(f.spec):
		return refuseFlags(cmd, "applies to a measured PSF, not to a description", "recentre-psf", "psf-oversampling")
	}
	return nil
}

// file is the PSF's file, if it has one.
func (f *psfFlags) file() string {
	if psf.IsDescription(f.spec) {
		return ""
	}
	return f.spec
}

// load returns the PSF for an image on this grid, and nil if the user gave none.
func (f *psfFlags) load(grid raster.Info) (*psf.PSF, error) {
	if f.spec == "" {
		return nil, nil
	}
	options := f.options
	options.Image = grid
	blur, err := psf.Load(f.spec, options)
	if errors.Is(err, psf.ErrDescription) {
		err = usagef("--psf: %w", err)
	}
	if err != nil {
		return nil, err
	}
	for i, warning := range blur.Warnings {
		blur.Warnings[i] = strings.Replace(warning, "recentre it", "recentre it with --recentre-psf", 1)
	}
	return blur, nil
}
