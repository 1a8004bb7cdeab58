package tiff

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// scalar is a JSON value that one version writes as a number and another as a string.
type scalar string

func (s *scalar) UnmarshalJSON(text []byte) error {
	if json.Unmarshal(text, (*string)(s)) != nil {
		*s = scalar(text)
	}
	return nil
}

func (s scalar) number() float64 {
	x, _ := strconv.ParseFloat(string(s), 64)
	return format.Finite(x)
}

// mmPage is what Micro-Manager says of a page, in a tag of its own.
type mmPage struct {
	// Axes is NDTiff's, and overrides the indices, which are then left at 0.
	Axes                                                map[string]scalar
	FrameIndex, ChannelIndex, SliceIndex, PositionIndex scalar
	Channel, PixelSizeUm, BitDepth                      scalar
	XPositionUm, YPositionUm, ZPositionUm               scalar

	Elapsed   scalar `json:"ElapsedTime-ms"`
	IntendedX scalar `json:"XPosition_um_Intended"`
	IntendedY scalar `json:"YPosition_um_Intended"`
	IntendedZ scalar `json:"ZPosition_um_Intended"`

	directory directory
	tcz       [3]scalar // the labels along T, C and Z
	image     string    // those along all other axes
}

// coordinates returns the values of the fields tcz and image.
func (p *mmPage) coordinates() (tcz [3]scalar, image string) {
	if p.Axes == nil {
		return [3]scalar{p.FrameIndex, p.ChannelIndex, p.SliceIndex}, string(p.PositionIndex)
	}
	others := maps.Clone(p.Axes)
	for axis, name := range []string{"time", "channel", "z"} {
		tcz[axis] = others[name]
		delete(others, name)
	}
	return tcz, fmt.Sprint(others)
}

func (p *mmPage) z() float64 { return cmp.Or(p.IntendedZ, p.ZPositionUm).number() }

// arrangeMicroManager places each page where its tag says, if the tags tell all pages apart.
func (s *series) arrangeMicroManager() (found bool, err error) {
	all := make([]*mmPage, len(s.file.directories))
	for i, d := range s.file.directories {
		p := &mmPage{directory: d}
		if json.Unmarshal([]byte(d.text(tagMicroManager)), p) != nil {
			return false, nil //nolint:nilerr // The pages are then stacked as they come.
		}
		p.tcz, p.image = p.coordinates()
		all[i] = p
	}
	images := groupBy(all, func(p *mmPage) string { return p.image })
	if len(images) > 1 && len(images) == len(all) && images[0][0].Axes != nil && images[0][0].Axes["position"] == "" {
		return false, nil // The pages run along an axis of the user's own naming.
	}
	if slices.ContainsFunc(images, func(pages []*mmPage) bool { return len(rankPlanes(pages)) < len(pages) }) {
		return false, nil
	}
	chosen, err := s.choose(len(images), 0)
	if err != nil {
		return false, err
	}
	pages, placed := rankPlanes(images[chosen]), placement{}
	for at, p := range pages {
		placed[at] = p.directory
	}
	if _, err := s.place(placed, "TCZ"); err != nil {
		return false, err
	}
	s.follows("Micro-Manager")
	s.describeMicroManager(pages, images[chosen][0])
	return true, nil
}

// rankPlanes numbers the labels along each axis: numbers by their value, and names as they come.
func rankPlanes(pages []*mmPage) map[plane]*mmPage {
	var ranks [3]map[scalar]int
	for axis := range ranks {
		groups := groupBy(pages, func(p *mmPage) scalar { return p.tcz[axis] })
		slices.SortStableFunc(groups, func(a, b []*mmPage) int { return cmp.Compare(a[0].tcz[axis].number(), b[0].tcz[axis].number()) })
		ranks[axis] = map[scalar]int{}
		for rank, group := range groups {
			ranks[axis][group[0].tcz[axis]] = rank
		}
	}
	ranked := map[plane]*mmPage{}
	for _, p := range pages {
		ranked[plane{ranks[0][p.tcz[0]], ranks[1][p.tcz[1]], ranks[2][p.tcz[2]]}] = p
	}
	return ranked
}

func (s *series) describeMicroManager(pages map[plane]*mmPage, first *mmPage) {
	// step is the mean change of a quantity along an axis, to the six digits that a stage or a clock can hold.
	step := func(axis int, of func(*mmPage) float64) float64 {
		var end plane
		end[axis] = s.Length(planeAxes[axis]) - 1
		from, hasFrom := pages[plane{}]
		to, hasTo := pages[end]
		if !hasFrom || !hasTo || s.AxesGuessed {
			return 0
		}
		return parseSize(fmt.Sprintf("%.6g", math.Abs(of(to)-of(from))/float64(end[axis])))
	}
	pixel := format.Positive(first.PixelSizeUm.number())
	s.SetSpacing([3]float64{step(2, (*mmPage).z), pixel, pixel}, format.Micrometre)
	s.Meta.SetTimeStep(step(0, func(p *mmPage) float64 { return p.Elapsed.number() / 1000 }), "s")
	s.Meta.Bits = int(min(first.BitDepth.number(), 64))
	y, x := cmp.Or(first.IntendedY, first.YPositionUm), cmp.Or(first.IntendedX, first.XPositionUm)
	s.Meta.SetPosition([3]float64{first.z(), y.number(), x.number()}, format.Micrometre)
	for at, p := range pages {
		name := p.Channel
		if label := p.Axes["channel"]; strings.Trim(string(label), "0123456789") != "" {
			name = label
		}
		if !s.AxesGuessed && name != "" && at[1] < s.Length('C') {
			channel := &s.EditChannels(s.Length('C'))[at[1]]
			channel.Name = max(channel.Name, string(name)) // The same in any order of the map.
		}
	}
}
