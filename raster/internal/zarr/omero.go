package zarr

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// omero tells viewers how to name and show the channels.
type omero struct {
	Version  string         `json:"version,omitempty"`
	Channels []omeroChannel `json:"channels"`
	Defaults struct {
		Model string `json:"model"`
	} `json:"rdefs"`
}

type omeroChannel struct {
	Label  string `json:"label,omitempty"`
	Colour string `json:"color"`
	Active bool   `json:"active"`
	Window window `json:"window"`
}

type window struct {
	Min   float64 `json:"min"`
	Max   float64 `json:"max"`
	Start float64 `json:"start"`
	End   float64 `json:"end"`
}

// The colours, as RGBA, of a photograph's samples, and of channels that have none of their own.
var (
	primaries = []format.Channel{{Name: "red", Colour: 0xff0000ff}, {Name: "green", Colour: 0x00ff00ff}, {Name: "blue", Colour: 0x0000ffff}}
	usualHues = []uint32{0x00ff00ff, 0xff00ffff, 0x00ffffff, 0xffff00ff, 0xff0000ff, 0x0000ffff}
)

// omeroOf describes the channels, whose values have these ranges.
func omeroOf(h format.Header, ranges []volume.Range) *omero {
	const white, mostShown = 0xffffffff, 8
	channels, colours := make([]format.Channel, len(ranges)), !strings.Contains(h.Axes, "C") && len(ranges) > 1
	if !colours {
		copy(channels, h.Acquisition().Channels)
	} else if len(ranges) >= len(primaries) {
		copy(channels, primaries)
	}
	o := &omero{Version: version}
	o.Defaults.Model = "color"
	for i, c := range channels {
		usual := usualHues[i%len(usualHues)]
		if len(channels) == 1 || colours {
			usual = white
		}
		low, high := ranges[i].Least, ranges[i].Most
		if colours { // A window for each would change the hues.
			for _, r := range ranges[:min(len(ranges), len(primaries))] {
				low, high = min(low, r.Least), max(high, r.Most)
			}
		}
		if low = format.Finite(low); !(high > low) {
			high = low + 1
		}
		limits := window{Min: low, Max: high, Start: low, End: high}
		if levels := math.Ldexp(1, 8*h.Type.Size()); h.Type.Kind() == sample.Unsigned {
			limits.Min, limits.Max = 0, levels-1
		} else if h.Type.Kind() == sample.Signed {
			limits.Min, limits.Max = -levels/2, levels/2-1
		}
		o.Channels = append(o.Channels, omeroChannel{
			Label: c.Name, Colour: fmt.Sprintf("%06X", cmp.Or(c.Colour, usual)>>8), Window: limits,
			Active: i < mostShown && (!colours || !h.Alpha || i < len(channels)-1),
		})
	}
	return o
}

func (o *omero) describe(h *format.Header) {
	for i := range h.EditChannels(len(o.Channels)) {
		c := &h.Meta.Channels[i]
		c.Name = cmp.Or(o.Channels[i].Label, c.Name)
		if rgb, err := strconv.ParseUint(strings.TrimPrefix(o.Channels[i].Colour, "#"), 16, 24); err == nil {
			c.Colour = uint32(rgb)<<8 | 0xff
		}
	}
}
