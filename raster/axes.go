package raster

import (
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/fits"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// Each channel and time point costs some memory, and a sparse store can claim any number of them.
const (
	mostChannels = 1 << 16
	mostFrames   = 10_000_000
)

// WithAxes returns src under other axis letters, with S moved last. The letters
// name the axes in the order in which they are stored, as tifffile and NumPy
// show them. Empty axes keep the present ones. Closing either source closes both.
func WithAxes(src Source, axes string) (Source, error) {
	axes = strings.ToUpper(axes)
	if s, ok := src.(*source); ok {
		reader := *s.stored
		if axes == "" || strings.HasSuffix(axes, "S") { // These follow the order that src itself shows.
			reader = format.Reader{Header: s.info.header(), ReadRegion: s.shown.ReadRegion}
		}
		return newSource(s.name, reader, axes, s.Close)
	}
	read := func(dst grid.Block) error {
		region, err := src.ReadRegion(dst.Origin, dst.Size)
		if err == nil {
			copy(dst.Data, region.data)
		}
		return err
	}
	if a, ok := src.(*Array); ok && a.check() == nil {
		read = a.readInto
	}
	return newSource("", format.Reader{Header: src.Describe().header(), ReadRegion: read}, axes, src.Close)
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
	if axes != i.Axes {
		i.meta.Planes = nil
	}
	i.meta.Cards = i.cards().Renumber(fits.Order(i.Axes), fits.Order(axes))
	i.Axes, i.AxesGuessed = axes, false
	return i, nil
}

func checkAxes(axes string, shape []int) error {
	switch {
	case !format.ValidAxes(axes, len(axes)):
		return fmt.Errorf("axes %q: use each of the letters T, C, Z, Y, X and S at most once", axes)
	case len(axes) != len(shape):
		return fmt.Errorf("axes %q name %d axes, but the shape %v has %d", axes, len(axes), shape, len(shape))
	}
	h := format.Header{Axes: axes, Shape: shape}
	switch channels := h.Length('C'); {
	case channels > mostChannels || h.Length('S') > mostChannels:
		return format.Unsupportedf("the shape %v along %s; the limit is %d channels", shape, axes, mostChannels)
	case channels*h.Length('T') > mostFrames:
		return format.Unsupportedf("the shape %v along %s; the limit is %d time points, counting those of each channel", shape, axes, mostFrames)
	}
	return nil
}
