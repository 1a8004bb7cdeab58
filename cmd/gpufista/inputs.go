package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/raster"
)

func addAxesFlag(cmd *cobra.Command, axes *string) {
	funcFlag(cmd, "axes", "LETTERS", "name the stored axes with T, C, Z, Y, X and S (colour), such as TYX", func(text string) error {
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

// openInput is openImage for a verb that solves nothing, and so has to say itself how its input was read.
func (c *console) openInput(path, axes string) (raster.Source, error) {
	src, err := openImage(path, axes)
	if err != nil {
		return nil, err
	}
	info := src.Describe()
	c.relay("", info.Notes, nil)
	if info.AxesGuessed && len(info.Shape) > 2 {
		c.notef("the axes are taken as %s; --axes names others", info.Axes)
	}
	return src, nil
}

// openCompanion opens an image that goes with the input, such as a mask, and is nil for an empty path.
// If it is stored as the input is, --axes names its axes too.
func openCompanion(role, path, axes string) (raster.Source, error) {
	if path == "" {
		return nil, nil
	}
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
