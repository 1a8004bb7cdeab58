package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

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
