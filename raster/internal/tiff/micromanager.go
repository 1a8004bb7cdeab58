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

// loose is a JSON value that one version writes as a number and another as a string.
type loose string

func (l *loose) UnmarshalJSON(text []byte) error {
	if json.Unmarshal(text, (*string)(l)) != nil {
		*l = loose(text)
	}
	return nil
}

func (l loose) number() float64 {
	x, _ := strconv.ParseFloat(string(l), 64)
	return format.Finite(x)
}

// mmPage is what Micro-Manager says of a page, in a tag of its own.
type mmPage struct {
	// Axes is NDTiff's, and overrides the indices, which are then left at 0.
	Axes                                                map[string]loose
	FrameIndex, ChannelIndex, SliceIndex, PositionIndex loose
	Channel, PixelSizeUm, BitDepth                      loose
	XPositionUm, YPositionUm, ZPositionUm               loose

	Elapsed   loose `json:"ElapsedTime-ms"`
	IntendedX loose `json:"XPosition_um_Intended"`
	IntendedY loose `json:"YPosition_um_Intended"`
	IntendedZ loose `json:"ZPosition_um_Intended"`

	directory directory
}

// coordinates returns the page's labels along T, C and Z, and along all else, which tells its image.
func (p mmPage) coordinates() (tcz [3]loose, image string) {
	if p.Axes == nil {
		return [3]loose{p.FrameIndex, p.ChannelIndex, p.SliceIndex}, string(p.PositionIndex)
	}
	others := maps.Clone(p.Axes)
	for axis, name := range []string{"time", "channel", "z"} {
		tcz[axis] = others[name]
		delete(others, name)
	}
	return tcz, fmt.Sprint(others)
}

func (p mmPage) z() float64 { return cmp.Or(p.IntendedZ, p.ZPositionUm).number() }

// arrangeMicroManager places each page where its tag says, if the tags tell all pages apart.
func (s *series) arrangeMicroManager(f *file) (found bool, err error) {
	var images [][]mmPage
	numbers := map[string]int{}
	for _, d := range f.directories {
		p := mmPage{directory: d}
		if json.Unmarshal([]byte(d.text(tagMicroManager)), &p) != nil {
			return false, nil //nolint:nilerr // The pages are then stacked as they come.
		}
		_, image := p.coordinates()
		if _, ok := numbers[image]; !ok {
			numbers[image], images = len(images), append(images, nil)
		}
		images[numbers[image]] = append(images[numbers[image]], p)
	}
	if len(images) > 1 && len(images) == len(f.directories) && images[0][0].Axes != nil && images[0][0].Axes["position"] == "" {
		return false, nil // The pages run along an axis of the user's own naming.
	}
	if slices.ContainsFunc(images, func(pages []mmPage) bool { return len(rankPlanes(pages)) < len(pages) }) {
		return false, nil
	}
	chosen, err := s.choose(f, len(images), 0)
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
	s.header.Storage, s.measured = "Micro-Manager "+s.header.Storage, true
	s.describeMicroManager(pages, images[chosen][0])
	return true, nil
}

// rankPlanes numbers the labels along each axis: numbers by their value, and names as they come.
func rankPlanes(pages []mmPage) map[plane]mmPage {
	var ranks [3]map[loose]int
	for axis := range ranks {
		var labels []loose
		ranks[axis] = map[loose]int{}
		for _, p := range pages {
			if tcz, _ := p.coordinates(); ranks[axis][tcz[axis]] == 0 {
				ranks[axis][tcz[axis]], labels = 1, append(labels, tcz[axis])
			}
		}
		slices.SortStableFunc(labels, func(a, b loose) int { return cmp.Compare(a.number(), b.number()) })
		for rank, label := range labels {
			ranks[axis][label] = rank
		}
	}
	ranked := map[plane]mmPage{}
	for _, p := range pages {
		tcz, _ := p.coordinates()
		ranked[plane{ranks[0][tcz[0]], ranks[1][tcz[1]], ranks[2][tcz[2]]}] = p
	}
	return ranked
}

func (s *series) describeMicroManager(pages map[plane]mmPage, first mmPage) {
	h := &s.header
	// step is the mean change of a quantity along an axis, to the six digits that a stage or a clock can hold.
	step := func(axis int, of func(mmPage) float64) float64 {
		var end plane
		end[axis] = h.Length(planeAxes[axis]) - 1
		from, hasFrom := pages[plane{}]
		to, hasTo := pages[end]
		if !hasFrom || !hasTo || h.AxesGuessed {
			return 0
		}
		return parseSize(fmt.Sprintf("%.6g", math.Abs(of(to)-of(from))/float64(end[axis])))
	}
	pixel := format.Positive(first.PixelSizeUm.number())
	if h.Spacing = [3]float64{step(2, mmPage.z), pixel, pixel}; h.Spacing != [3]float64{} {
		h.Unit = format.Micrometre
	}
	if h.Meta.TimeStep = step(0, func(p mmPage) float64 { return p.Elapsed.number() / 1000 }); h.Meta.TimeStep != 0 {
		h.Meta.TimeUnit = "s"
	}
	h.Meta.Bits = int(min(first.BitDepth.number(), 64))
	y, x := cmp.Or(first.IntendedY, first.YPositionUm), cmp.Or(first.IntendedX, first.XPositionUm)
	if zyx := [3]float64{first.z(), y.number(), x.number()}; zyx != [3]float64{} {
		h.Meta.Position = &format.Position{ZYX: zyx, Unit: format.Micrometre}
	}
	for at, p := range pages {
		name := p.Channel
		if label := p.Axes["channel"]; strings.Trim(string(label), "0123456789") != "" {
			name = label
		}
		if !h.AxesGuessed && name != "" && at[1] < h.Length('C') {
			h.Channel(at[1]).Name = max(h.Channel(at[1]).Name, string(name))
		}
	}
}
