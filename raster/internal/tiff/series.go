package tiff

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// series is one image: pages arranged along leading axes.
type series struct {
	header format.Header
	first  directory
	pages  []*page
	set    *fileSet
	// sparse, if not nil, has the page of each plane, or nil for one that was never taken.
	sparse []*page
	// stride, if not 0, says that only the first page has a directory and that
	// the others follow it at this distance.
	stride int64
	// leading counts the axes that run over pages. The others are in pageAxes,
	// which has the axis of each of look.dims, or -1 for one of length 1.
	leading  int
	pageAxes [4]int
	// measured says that samples are data even where a palette or an inversion
	// tells how to display them.
	measured  bool
	colourMap []int64
}

func (s *series) page(i int) (p *page, shift int64) {
	if s.stride != 0 {
		return s.pages[0], int64(i) * s.stride
	}
	if s.sparse != nil {
		return s.sparse[i], 0
	}
	return s.pages[i], 0
}

// series finds the image that the path asks for.
func (f *file) series() (*series, error) {
	s := &series{header: format.Header{Storage: "TIFF"}, set: newFileSet(f)}
	if f.word == 8 {
		s.header.Storage = "BigTIFF"
	}
	found, err := s.arrangeOME(f)
	if !found && len(f.directories) == 0 {
		return s, cmp.Or(err, format.Invalidf("the OME-XML points to no TIFF: %s", strings.Join(s.header.Notes, "; ")))
	}
	// The XML of an acquisition that was broken off promises too much, but each page knows its place.
	if !found && f.directories[0].count(tagMicroManager) > 0 && (err == nil || errors.Is(err, format.ErrInvalid) && s.pages == nil) {
		if placed, fault := s.arrangeMicroManager(f); placed || fault != nil {
			found, err = placed, fault
		}
	}
	if err == nil && !found {
		err = s.arrangeAlike(f)
	}
	if err == nil {
		s.describe()
		err = s.first.err
	}
	return s, cmp.Or(f.err, err)
}

// choose returns the index that the path asks for among n images.
func (s *series) choose(f *file, n, fallback int) (int, error) {
	if f.Part == "" {
		if n > 1 {
			s.header.Notef("the file holds %d images; this is [%d], and FILE[0] to FILE[%d] pick one", n, fallback, n-1)
		}
		return fallback, nil
	}
	i, err := strconv.Atoi(f.Part)
	if err != nil || i < 0 || i >= n {
		return 0, fmt.Errorf("there is no image [%s]; the last is [%d]", f.Part, n-1)
	}
	return i, nil
}

// arrangeAlike makes a series of pages that look alike: by default the largest.
func (s *series) arrangeAlike(f *file) error {
	groups, err := f.groups()
	if err != nil {
		return err
	}
	largest, most := 0, 0.0
	for i, group := range groups {
		if l := group[0].look(); float64(l.height)*float64(l.width) > most {
			largest, most = i, float64(l.height)*float64(l.width)
		}
	}
	chosen, err := s.choose(f, len(groups), largest)
	if err != nil {
		return err
	}
	first := groups[chosen][0]
	settings := readScanSettings(first.text(tagSoftware) + "\n" + first.text(tagDescription))
	if settings.channels() != nil && !isImageJ(f.description()) {
		return s.arrangeScanImage(settings, groups[chosen])
	}
	if err := s.load(groups[chosen]); err != nil {
		return err
	}
	s.readResolution()
	if f.isLSM() {
		return s.arrangeLSM()
	}
	description := s.first.text(tagDescription)
	if isImageJ(description) {
		return s.arrangeImageJ(description)
	}
	if shaped, ok := parseShaped(description); ok {
		return s.arrangeShaped(shaped)
	}
	if !isOME(description) {
		s.header.Meta.Comment = description
	}
	if planes := s.first.count(tagMetaMorphPlanes); planes > 1 && len(s.pages) == 1 {
		return s.arrangeMetaMorph(int(planes))
	}
	s.arrangeBare(len(s.pages))
	return nil
}

func (s *series) arrangeMetaMorph(planes int) error {
	s.header.Storage = "MetaMorph " + s.header.Storage
	if s.pages[0].contiguous() == 0 {
		return format.Unsupportedf("compressed MetaMorph stacks")
	}
	s.arrangeBare(planes)
	return s.repeat(planes)
}

// groups sorts the pages by their look, leaving out thumbnails, the lower
// levels of pyramids, and masks.
func (f *file) groups() ([][]directory, error) {
	const reduced, mask = 1, 4
	full := slices.DeleteFunc(slices.Clone(f.directories), func(d directory) bool {
		return d.integer(tagSubfileType, 0)&(reduced|mask) != 0 || d.integer(tagOldSubfileType, 0) == 2
	})
	if len(full) == 0 {
		if full = f.directories; full[0].count(tagSubIFDs) > 0 {
			return nil, format.LibRaw.Refuse("TIFF whose picture is in a SubIFD, as in DNG and camera raw files", f.Path)
		}
	}
	var groups [][]directory
	places := map[look]int{}
	for _, d := range full {
		l := d.look()
		if _, ok := places[l]; !ok {
			places[l], groups = len(groups), append(groups, nil)
		}
		groups[places[l]] = append(groups[places[l]], d)
	}
	return groups, f.err
}

// load reads the pages of the series.
func (s *series) load(directories []directory) error {
	s.first = directories[0]
	for _, d := range directories {
		p, err := d.page()
		if err != nil {
			return err
		}
		if s.pages = append(s.pages, p); p.look != s.pages[0].look {
			return format.Invalidf("the planes of one image differ in size or type")
		}
	}
	return nil
}

// repeat makes n planes of a contiguous first page and the bytes after it.
func (s *series) repeat(n int) error {
	s.stride = s.pages[0].contiguous()
	size, ok := grid.Product(n, int(s.stride))
	if !ok {
		return format.Invalidf("the header promises %d planes, more than the file can hold", n)
	}
	return s.first.Require(s.pages[0].offsets[0], int64(size), fmt.Sprintf("a stack of %d planes", n))
}

// arrangeBare stacks pages about which the file says nothing.
func (s *series) arrangeBare(planes int) {
	s.arrange("Z", []int{planes})
	s.header.AxesGuessed = planes > 1
}

// arrange puts the pages along leading axes, of which those of length 1 are dropped.
func (s *series) arrange(letters string, lengths []int) {
	var axes []byte
	var shape []int
	for i, length := range lengths {
		if length > 1 {
			axes, shape = append(axes, letters[i]), append(shape, length)
		}
	}
	s.leading = len(shape)
	for dim, length := range s.pages[0].dims() {
		s.pageAxes[dim] = -1
		if letter := "SYXS"[dim]; length > 1 || letter != 'S' {
			s.pageAxes[dim] = len(shape)
			axes, shape = append(axes, letter), append(shape, length)
		}
	}
	s.header.Axes, s.header.Shape = string(axes), shape
}

// takeSamplesForChannels says that a page's samples are fluorescence channels, not the colours of a photograph.
func (s *series) takeSamplesForChannels() {
	s.header.Axes = strings.Replace(s.header.Axes, "S", "C", 1)
}

// readResolution takes the spacing from TIFF's own tags, unless they hold the
// 1 or 72 that writers put there when they know none.
func (s *series) readResolution() {
	x, y := s.first.period(tagXResolution), s.first.period(tagYResolution)
	if x == 0 || y == 0 || x == y && (x == 1 || math.Abs(1/x-72) < 0.1) {
		return
	}
	s.header.Spacing = [3]float64{0, y, x}
	s.header.Unit = map[int]string{2: "inch", 3: "cm", 4: "mm", 5: "µm"}[s.first.integer(tagResolutionUnit, 2)]
}

// describe adds what does not depend on the arrangement.
func (s *series) describe() {
	h, p, d := &s.header, s.pages[0], s.first
	h.Type = p.sampleType
	h.Storage += ", " + codecs[p.compression].name
	if p.tiled {
		h.Storage += fmt.Sprintf(", tiles of %d x %d", p.chunkHeight, p.chunkWidth)
	}
	if p.planar {
		h.Storage += ", planar"
	}
	if !p.fullWidth() {
		h.Storage += fmt.Sprintf(", %d-bit samples", p.bits)
		h.Meta.Bits = p.bits
	}
	if s.measured {
		h.Meta.Light = format.Measured
	}
	if extra := d.integers(tagExtraSamples); len(extra) > 0 && p.samples > 1 {
		last := extra[len(extra)-1]
		h.Alpha, h.Meta.Premultiplied = last == straightAlpha || last == premultipliedAlpha, last == premultipliedAlpha
	} else {
		h.Alpha = p.photometric == rgb && p.samples == 4
	}
	if history := d.text(tagHistory); history != "" {
		h.Meta.History = strings.Split(history, "\n")
	}
	if orientation := d.integer(tagOrientation, 1); orientation > 1 && orientation <= 8 {
		h.Meta.Orientation = orientation
		h.Notef("rows and columns are in their stored order; the orientation tag (%d) is not applied", orientation)
	}
	if slices.ContainsFunc(s.pages, func(p *page) bool { return slices.Contains(p.counts, 0) }) {
		h.Notef("some strips or tiles were never written, and read as zeros")
	}
	h.Meta.Profile, s.colourMap = d.bytes(tagProfile), d.integers(tagColourMap)
}
