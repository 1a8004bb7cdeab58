package zarr

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// readCoordinates takes the spacing, the time step and the position from a level's transforms, which apply in turn.
func readCoordinates(h *format.Header, axes []axis, transforms []transform) {
	scales, shifts := slices.Repeat([]float64{1}, len(axes)), make([]float64, len(axes))
	for _, t := range transforms {
		for i := range axes {
			if t.Type == "scale" && len(t.Scale) == len(axes) {
				scales[i], shifts[i] = scales[i]*t.Scale[i], shifts[i]*t.Scale[i]
			} else if t.Type == "translation" && len(t.Translation) == len(axes) {
				shifts[i] += t.Translation[i]
			}
		}
	}
	var position format.Position // in the unit of the last spatial axis that has one
	var spacing [3]float64
	for i, ax := range slices.Backward(axes) {
		if space := strings.IndexByte("ZYX", h.Axes[i]); space >= 0 {
			unit := cmp.Or(format.LengthUnit(ax.Unit).Symbol, ax.Unit)
			position.Unit = cmp.Or(position.Unit, unit)
			spacing[space] = format.Positive(format.ConvertLength(scales[i], unit, position.Unit))
			position.ZYX[space] = format.ConvertLength(shifts[i], unit, position.Unit)
		} else if h.Axes[i] == 'T' {
			if position.Time = format.Finite(shifts[i]); ax.Unit != "" {
				h.Meta.TimeStep, h.Meta.TimeUnit = format.Positive(scales[i]), cmp.Or(format.TimeUnit(ax.Unit).Symbol, ax.Unit)
			}
		}
	}
	// Writers that know no spacing give ones and no unit.
	if position.Unit != "" || slices.ContainsFunc(spacing[:], func(s float64) bool { return s != 0 && s != 1 }) {
		h.Spacing, h.Unit = spacing, position.Unit
	}
	if position != (format.Position{Unit: position.Unit}) {
		h.Meta.Position = &position
	}
}

// rareUnit matches the specification's names that package format does not list.
var rareUnit = regexp.MustCompile(
	`^((yocto|zepto|atto|femto|centi|deci|hecto|kilo|mega|giga|tera|peta|exa|zetta|yotta)(meter|second)|mile|yard)$`)

// unitName returns the specification's name of a unit, or "" if it has none.
func unitName(known format.Unit, spelling string) string {
	return cmp.Or(known.Name, rareUnit.FindString(spelling))
}

// multiscaleOf describes an image's levels.
func multiscaleOf(h format.Header) multiscale {
	m := multiscale{Version: version}
	position := *cmp.Or(h.Meta.Position, &format.Position{})
	var scale, shift []float64
	for _, letter := range storedAxes(h.Axes) {
		ax, step, start := axis{Name: strings.ToLower(string(letter))}, 0.0, 0.0
		switch space := strings.IndexRune("ZYX", letter); {
		case space >= 0:
			ax.Type, ax.Unit, step = "space", unitName(format.LengthUnit(h.Unit), h.Unit), h.Spacing[space]
			if step > 0 || h.Unit == "" {
				start = format.ConvertLength(position.ZYX[space], position.Unit, h.Unit)
			}
		case letter == 'T':
			ax.Type, ax.Unit, step, start = "time", unitName(format.TimeUnit(h.Meta.TimeUnit), h.Meta.TimeUnit), h.Meta.TimeStep, position.Time
		case letter == 'C' || !strings.Contains(h.Axes, "C"):
			ax.Name, ax.Type = "c", "channel"
		}
		if !(step > 0) {
			ax.Unit, step = "", 1
		}
		m.Axes, scale, shift = append(m.Axes, ax), append(scale, step), append(shift, start)
	}
	for n := range countLevels(h) {
		level := dataset{Path: strconv.Itoa(n), Transforms: []transform{{Type: "scale", Scale: slices.Clone(scale)}}}
		if h.Meta.Position != nil || countLevels(h) > 1 {
			level.Transforms = append(level.Transforms, transform{Type: "translation", Translation: slices.Clone(shift)})
		}
		m.Datasets = append(m.Datasets, level)
		for _, axis := range placesOfYX(h) { // A bin's centre lies between those of its samples.
			shift[axis], scale[axis] = shift[axis]+scale[axis]/2, 2*scale[axis]
		}
	}
	return m
}
