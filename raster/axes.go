package raster

import (
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// maxRank is the number of axis letters.
const maxRank = 6

// WithAxes returns src under other axis letters, with S moved last. The letters
// name the axes in the order in which they are stored, as tifffile and NumPy
// show them. Empty axes keep the present ones. Closing either source closes both.
func WithAxes(src Source, axes string) (Source, error) {
	var stored format.Reader = sourceReader{src}
	name := ""
	if s, ok := src.(*source); ok {
		name = s.name
		// Letters that end in S follow the order that src itself shows.
		if !strings.HasSuffix(strings.ToUpper(axes), "S") && axes != "" {
			stored = s.stored
		}
	}
	info, err := infoOf(stored.Header()).complete()
	if err != nil {
		return nil, err
	}
	if axes != "" {
		if info, err = info.relabelled(strings.ToUpper(axes)); err != nil {
			return nil, err
		}
	}
	return newSource(name, stored, info, src.Close), nil
}

func (i Info) relabelled(axes string) (Info, error) {
	if err := checkAxes(axes, i.Shape); err != nil {
		return i, err
	}
	if s := strings.IndexByte(axes, 'S'); s != strings.IndexByte(i.Axes, 'S') {
		i.Alpha = s >= 0 && i.Shape[s] == 4
		if i.Alpha {
			i.Notes = append(i.Notes, "the fourth colour sample is taken as alpha")
		}
	}
	if strings.IndexByte(axes, 'C') != strings.IndexByte(i.Axes, 'C') {
		i.meta.Channels = nil
	}
	i.Axes, i.AxesGuessed = axes, false
	return i, nil
}

// guessAxes names the axes of a bare array. A last axis of three is colour if
// the two before it are longer.
func guessAxes(shape []int) string {
	n := len(shape)
	plain := [...]string{"", "X", "YX", "ZYX", "TZYX", "TCZYX"}
	switch {
	case n > maxRank:
		return ""
	case n == maxRank || n >= 3 && shape[n-1] == 3 && shape[n-2] > 3 && shape[n-3] > 3:
		return plain[n-1] + "S"
	}
	return plain[n]
}

func checkAxes(axes string, shape []int) error {
	switch {
	case !format.ValidAxes(axes, len(axes)):
		return fmt.Errorf("axes %q: use each of the letters T, C, Z, Y, X and S at most once", axes)
	case len(axes) != len(shape):
		return fmt.Errorf("axes %q name %d axes, but the shape %v has %d", axes, len(axes), shape, len(shape))
	}
	return nil
}

// axisOrder returns the place in from of each letter of to.
func axisOrder(from, to string) ([]int, error) {
	order := make([]int, len(to))
	ok := format.ValidAxes(to, len(from))
	for i := range len(to) {
		order[i] = strings.IndexByte(from, to[i])
		ok = ok && order[i] >= 0
	}
	if !ok {
		return nil, fmt.Errorf("axes %q are not a reordering of %q", to, from)
	}
	return order, nil
}

// samplesLast returns the order of axes that moves S to the end.
func samplesLast(axes string) []int {
	var order []int
	for i := range len(axes) {
		if axes[i] != 'S' {
			order = append(order, i)
		}
	}
	if s := strings.IndexByte(axes, 'S'); s >= 0 {
		order = append(order, s)
	}
	return order
}

// sourceReader lets any Source stand where a format's reader does.
type sourceReader struct{ Source }

func (s sourceReader) Header() format.Header { return s.Describe().header() }

func (s sourceReader) ReadRegion(dst grid.Block) error {
	region, err := s.Source.ReadRegion(dst.Origin, dst.Size)
	if err != nil {
		return err
	}
	copy(dst.Data, region.data)
	return nil
}
