package psf

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/raster"
)

// Load returns the one PSF that spec describes, or reads and prepares the file that it names.
func Load(spec string, o Options) (*PSF, error) {
	all, err := LoadChannels(context.Background(), []string{spec}, o)
	if err != nil {
		return nil, err
	}
	if len(all) > 1 {
		return nil, fmt.Errorf("%s has too many axes: it gives a PSF for each of %d channels", spec, len(all))
	}
	return all[0], nil
}

// LoadChannels returns one PSF for the whole image, or one for each of its channels. The channels of an image
// that has only one along C are its colours.
//
// There may be a spec for each channel. A single spec gives several PSFs if it is a file with channels, a
// description with a list such as wavelength=450/520nm, or one of those that look at the image.
func LoadChannels(ctx context.Context, specs []string, o Options) ([]*PSF, error) {
	o = o.withImage()
	channels := channelsOf(o.Image)
	if len(specs) == 0 || len(specs) > 1 && len(specs) != channels && o.hasImage() {
		return nil, fmt.Errorf("%w: give one, or one for each channel, but not %d%s", ErrDescription, len(specs), o.forImage())
	}
	var all []*PSF
	for c, spec := range specs {
		some, err := load(ctx, spec, o)
		switch {
		case err != nil:
			return nil, err
		case len(some) > 1 && o.hasImage() && len(some) != channels:
			return nil, fmt.Errorf("%s has too many axes or too few: it gives PSFs for %d channels, but there are %d%s; "+
				"if they are really slices, convert it with the axes ZYX", spec, len(some), channels, o.forImage())
		case len(some) > 1 && len(specs) > 1:
			if len(some) != len(specs) {
				return nil, fmt.Errorf("%w: %s gives %d PSFs, and there are %d channels", ErrDescription, spec, len(some), len(specs))
			}
			some = some[c : c+1]
		}
		all = append(all, some...)
	}
	return all, nil
}

func load(ctx context.Context, spec string, o Options) ([]*PSF, error) {
	if !IsDescription(spec) {
		return loadFile(spec, o)
	}
	if f, rest := findFinder(spec); f != nil {
		if o.Oversampling > 1 {
			return nil, badDescription(spec, "only a PSF's own file can be oversampled")
		}
		return f.find(ctx, rest, o)
	}
	descriptions, err := expandLists(spec)
	if err != nil {
		return nil, err
	}
	return forChannels(len(descriptions), func(c int) (*PSF, error) { return build(descriptions[c], o) })
}

func loadFile(path string, o Options) ([]*PSF, error) {
	measured, err := readMeasured(path, o)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the PSF %q is neither a file nor one of %s", path, kindNames())
	}
	if err != nil {
		return nil, err
	}
	parts, err := splitChannels(measured, o)
	if err != nil {
		return nil, err
	}
	all, err := forChannels(len(parts), func(c int) (*PSF, error) { return Prepare(parts[c], o) })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return all, nil
}

// forChannels gets the PSF of each channel, and names the channel that fails.
func forChannels(channels int, get func(c int) (*PSF, error)) ([]*PSF, error) {
	all := make([]*PSF, channels)
	for c := range all {
		var err error
		if all[c], err = get(c); err != nil && channels > 1 {
			return nil, fmt.Errorf("channel %d: %w", c, err)
		} else if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// channelsOf counts the channels of an image, or else its colours.
func channelsOf(info raster.Info) int {
	if n := info.Length('C'); n > 1 {
		return n
	}
	return max(frames.Shape(info).Components, 1)
}

// splitChannels returns each channel or colour of a PSF's file. A grey picture that is stored in colour stays whole.
func splitChannels(a *raster.Array, o Options) ([]*raster.Array, error) {
	axis, channels := strings.IndexByte(a.Axes, 'C'), channelsOf(a.Info)
	switch {
	case a.AxesGuessed && o.rank() > 0 && len(a.Shape) == o.rank()+1 && a.Shape[0] == o.Image.Length('C') && a.Shape[0] > 1:
		// A bare array with the image's own axes.
		axis, channels = 0, a.Shape[0]
	case channels == 1 || a.AxesGuessed && o.rank() == 3 && len(a.Shape) == 3:
		return []*raster.Array{a}, nil
	case a.Length('C') == 1:
		if _, err := grey(raster.Samples[float64](a), a.Length('S'), a.Alpha); err == nil {
			return []*raster.Array{a}, nil
		}
		axis = len(a.Shape) - 1
	}
	parts := make([]*raster.Array, channels)
	for c := range parts {
		origin, size := make([]int, len(a.Shape)), slices.Clone(a.Shape)
		origin[axis], size[axis] = c, 1
		var err error
		if parts[c], err = a.ReadRegion(origin, size); err != nil {
			return nil, err
		}
		parts[c].Alpha = false
	}
	return parts, nil
}

// expandLists returns a description for each value of the lists in one, such as 450/520nm. A unit at the end of
// a list holds for all of it.
func expandLists(description string) ([]string, error) {
	name, list, _ := strings.Cut(description, ":")
	fields := strings.Split(list, ",")
	count := 1
	for _, field := range fields {
		if n := 1 + strings.Count(field, "/"); n > 1 && count > 1 && n != count {
			return nil, badDescription(description, "its lists differ in length")
		} else if n > 1 {
			count = n
		}
	}
	if count == 1 {
		return []string{description}, nil
	}
	descriptions := make([]string, count)
	for c := range descriptions {
		own := slices.Clone(fields)
		for i, field := range fields {
			start := strings.Index(field, "=") + 1
			if values := strings.Split(field[start:], "/"); len(values) > 1 {
				_, last := cutUnit(values[count-1], "")
				digits, unit := cutUnit(values[c], last)
				own[i] = field[:start] + digits + unit
			}
		}
		descriptions[c] = name + ":" + strings.Join(own, ",")
	}
	return descriptions, nil
}

// IsDescription reports whether spec starts with the name of a kind of PSF or of a way to find one, and names no file.
func IsDescription(spec string) bool {
	name, _, _ := strings.Cut(spec, ":")
	if f, _ := findFinder(spec); f == nil && findKind(name) == nil {
		return false
	}
	_, err := os.Stat(spec)
	return err != nil
}

// FileOf returns the file that spec has read: itself, or a stack of beads. It is empty if there is none.
func FileOf(spec string) string {
	if !IsDescription(spec) {
		return spec
	}
	if f, rest := findFinder(spec); f != nil && f.name == "beads" {
		path, _ := cutDiameter(rest)
		return path
	}
	return ""
}
