package tiff

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// shaped is tifffile's description of an array of any shape, in JSON. The
// entries after Truncated are ours; tifffile hands them on as metadata.
type shaped struct {
	Shape     []int       `json:"shape"`
	Axes      string      `json:"axes,omitempty"`
	Truncated bool        `json:"truncated,omitempty"` // only the first page has a directory
	VoxelSize *[3]float64 `json:"voxel_size_zyx,omitempty"`
	Unit      string      `json:"voxel_unit,omitempty"`
	TimeStep  float64     `json:"time_step,omitempty"`
	TimeUnit  string      `json:"time_unit,omitempty"`
	Comment   string      `json:"comment,omitempty"`

	Acquisition json.RawMessage `json:"acquisition,omitempty"`
}

func parseShaped(description string) (d shaped, ok bool) {
	if lengths, ok := strings.CutPrefix(description, "shape=("); ok { // before 2016
		description = `{"shape":[` + strings.TrimRight(lengths, ",) ") + "]}"
	}
	// An entry of another type than ours is skipped; the rest still count.
	_ = json.Unmarshal([]byte(description), &d)
	count, ok := grid.Product(d.Shape...)
	return d, ok && count > 0 && len(d.Shape) > 0
}

func (s *series) arrangeShaped(d shaped) error {
	s.Meta.Comment, s.Meta.Acquisition = d.Comment, format.ParseRecord(d.Acquisition)
	s.Meta.SetTimeStep(d.TimeStep, d.TimeUnit)
	// tifffile marks a boolean array as min-is-white, and still means 1 for true.
	s.measured = s.pages[0].bits == 1 && s.pages[0].photometric == minIsWhite
	if d.VoxelSize != nil {
		s.Spacing, s.Unit = [3]float64{format.Positive(d.VoxelSize[0]), format.Positive(d.VoxelSize[1]), format.Positive(d.VoxelSize[2])}, d.Unit
	}
	planes := s.matchShape(d.Shape)
	switch {
	case planes == len(s.pages):
	case planes > 1 && len(s.pages) == 1 && d.Truncated && s.pages[0].contiguous() > 0:
		if err := s.repeat(planes); err != nil {
			return err
		}
	default:
		if planes != 1 { // A stack that is written page by page describes each alone.
			s.Notef("the description's shape %v does not fit the %d pages, and is ignored", d.Shape, len(s.pages))
		}
		s.arrangeBare(len(s.pages))
		return nil
	}
	s.Shape = d.Shape
	s.Axes, s.AxesGuessed = s.nameAxes(strings.ToUpper(d.Axes))
	if p := s.pages[0]; d.Axes == "" && p.planar && p.photometric == rgb {
		s.Notef("the file marks its %d planes as colours, as tifffile does by default with so short a stack; "+
			"they count as slices only if the axes are named, as in ZYX", p.samples)
	}
	return nil
}

// matchShape matches the end of shape to a page, apart from axes of length 1. It returns
// the number of pages that shape needs, or 0 if it does not match.
func (s *series) matchShape(shape []int) (planes int) {
	s.leading = len(shape)
	dims := s.pages[0].dims()
	for dim, length := range slices.Backward(dims[:]) {
		if s.pageAxes[dim] = -1; length == 1 {
			continue
		}
		for s.leading > 0 && shape[s.leading-1] == 1 {
			s.leading--
		}
		if s.leading == 0 || shape[s.leading-1] != length {
			return 0
		}
		s.leading--
		s.pageAxes[dim] = s.leading
	}
	return grid.Count(shape[:s.leading])
}

// nameAxes completes the description's letters. It returns none for a bare
// array, which raster then guesses as it does any other.
func (s *series) nameAxes(given string) (axes string, guessed bool) {
	rank := len(s.Shape)
	if format.ValidAxes(given, rank) {
		return given, false
	}
	if len(given) != rank {
		samples := s.samplesAxis()
		if samples < 0 && rank == 2 {
			return "YX", false
		}
		if samples < 0 {
			return "", true
		}
		letters := []byte(strings.Repeat("Q", rank))
		for dim, axis := range s.pageAxes {
			if axis >= 0 {
				letters[axis] = "SYXS"[dim]
			}
		}
		given = string(letters)
	}
	letters := []byte(given)
	for i, letter := range slices.Backward(letters) {
		if format.ValidAxes(string(letter), 1) && slices.Index(letters, letter) == i {
			continue
		}
		choices := []byte("XYZTC")
		if letter != 'Q' && letter != 'I' { // Wavelengths, positions and the like are solved one by one.
			choices = []byte("CTZ")
		}
		free := slices.IndexFunc(choices, func(c byte) bool { return !slices.Contains(letters, c) })
		if free < 0 {
			return "", true
		}
		letters[i], guessed = choices[free], true
	}
	return string(letters), guessed
}

func shapedTags(h format.Header) []tag {
	d := shaped{Shape: h.Shape, Axes: h.Axes, Comment: h.Meta.Comment, Acquisition: h.Acquisition().Record()}
	if h.Spacing != [3]float64{} {
		d.VoxelSize, d.Unit = &h.Spacing, h.Unit
	}
	if h.Meta.TimeStep != 0 {
		d.TimeStep, d.TimeUnit = h.Meta.TimeStep, h.Meta.TimeUnit
	}
	text, _ := json.Marshal(d) // Its numbers have been checked to be finite.
	return []tag{textTag(tagDescription, format.EscapeUnicode(string(text)))}
}
