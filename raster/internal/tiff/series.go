package tiff

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/spool"
)

// series is one image: pages arranged along leading axes.
type series struct {
	format.Header
	file  *file     // the one that was opened
	first directory // of the first page, which may lie in another file
	pages []*page
	// sparse, if not nil, has the page of each plane, or nil for one that was never taken.
	sparse []*page
	// stride, if not 0, says that only the first page has a directory and that
	// the others follow it at this distance.
	stride int64
	// leading counts the axes that run over pages. The others are in pageAxes,
	// which has the axis of each of layout.dims, or -1 for one of length 1.
	leading  int
	pageAxes [4]int
	// measured says that samples are data even where a palette or an inversion
	// tells how to display them.
	measured  bool
	colourMap []int64

	mu     sync.Mutex
	spools map[chunk]*spool.Spool
}

// samplesAxis returns the axis of a pixel's samples, or -1 if it has only one.
func (s *series) samplesAxis() int { return max(s.pageAxes[0], s.pageAxes[3]) }

// follows names the convention of a microscope's or an image analyst's program.
func (s *series) follows(convention string) { s.Storage, s.measured = convention+" "+s.Storage, true }

func (s *series) page(i int) (p *page, shift int64) {
	if s.stride != 0 {
		return s.pages[0], int64(i) * s.stride
	}
	if s.sparse != nil {
		return s.sparse[i], 0
	}
	return s.pages[i], 0
}

// find arranges the image that the path asks for.
func (s *series) find() error {
	f := s.file
	if s.Storage = "TIFF"; f.word == 8 {
		s.Storage = "BigTIFF"
	}
	found, err := s.arrangeOME(newFileSet(f))
	if !found && len(f.directories) == 0 {
		return cmp.Or(err, format.Invalidf("the OME-XML points to no TIFF: %s", strings.Join(s.Notes, "; ")))
	}
	// The XML of an acquisition that was broken off promises too much, but each page knows its place.
	if !found && f.directories[0].count(tagMicroManager) > 0 && (err == nil || errors.Is(err, format.ErrInvalid) && s.pages == nil) {
		if placed, fault := s.arrangeMicroManager(); placed || fault != nil {
			found, err = placed, fault
		}
	}
	if err == nil && !found {
		err = s.arrangeAlike()
	}
	if err != nil {
		return err
	}
	s.describe()
	return s.first.err
}

// choose returns the index that the path asks for among n images.
func (s *series) choose(n, fallback int) (int, error) {
	part := s.file.Part
	if part == "" {
		if n > 1 {
			s.Notef("the file holds %d images; this is [%d], and FILE[0] to FILE[%d] pick one", n, fallback, n-1)
		}
		return fallback, nil
	}
	i, err := strconv.Atoi(part)
	if err != nil || i < 0 || i >= n {
		return 0, fmt.Errorf("there is no image [%s]; the last is [%d]", part, n-1)
	}
	return i, nil
}

// arrangeAlike makes a series of pages that look alike: by default the largest.
func (s *series) arrangeAlike() error {
	groups, err := s.file.groups()
	if err != nil {
		return err
	}
	largest, most := 0, 0.0
	for i, group := range groups {
		if l := group[0].layout(); float64(l.height)*float64(l.width) > most {
			largest, most = i, float64(l.height)*float64(l.width)
		}
	}
	chosen, err := s.choose(len(groups), largest)
	if err != nil {
		return err
	}
	first := groups[chosen][0]
	settings := readScanSettings(first.text(tagSoftware) + "\n" + first.text(tagDescription))
	if settings.channels() != nil && !isImageJ(s.file.description()) {
		return s.arrangeScanImage(settings, groups[chosen])
	}
	if err := s.load(groups[chosen]); err != nil {
		return err
	}
	s.Spacing, s.Unit = s.first.resolution()
	if s.file.isLSM() {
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
		s.Meta.Comment = description
	}
	if planes := s.first.count(tagMetaMorphPlanes); planes > 1 && len(s.pages) == 1 {
		return s.arrangeMetaMorph(int(planes))
	}
	s.arrangeBare(len(s.pages))
	return nil
}

func (s *series) arrangeMetaMorph(planes int) error {
	s.Storage = "MetaMorph " + s.Storage
	if s.pages[0].contiguous() == 0 {
		return format.Unsupportedf("compressed MetaMorph stacks")
	}
	s.arrangeBare(planes)
	return s.repeat(planes)
}

// groups sorts the pages by their layout, leaving out thumbnails, the lower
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
	groups := groupBy(full, directory.layout)
	return groups, f.err
}

// groupBy gathers the items that have the same key, in the order in which the keys first appear.
func groupBy[T any, K comparable](items []T, key func(T) K) (groups [][]T) {
	places := map[K]int{}
	for _, item := range items {
		k := key(item)
		if _, ok := places[k]; !ok {
			places[k], groups = len(groups), append(groups, nil)
		}
		groups[places[k]] = append(groups[places[k]], item)
	}
	return groups
}

// load reads the pages of the series.
func (s *series) load(directories []directory) error {
	s.first = directories[0]
	for _, d := range directories {
		p, err := d.page()
		if err != nil {
			return err
		}
		if s.pages = append(s.pages, p); p.layout != s.pages[0].layout {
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
	s.AxesGuessed = planes > 1
}

// arrange puts the pages along leading axes, of which those of length 1 are dropped.
func (s *series) arrange(letters string, lengths []int) {
	s.Axes, s.Shape = "", nil
	for i, length := range lengths {
		if length > 1 {
			s.AddAxis(letters[i], length)
		}
	}
	s.leading = len(s.Shape)
	for dim, length := range s.pages[0].dims() {
		s.pageAxes[dim] = -1
		if letter := "SYXS"[dim]; length > 1 || letter != 'S' {
			s.pageAxes[dim] = len(s.Shape)
			s.AddAxis(letter, length)
		}
	}
}

// takeSamplesForChannels says that a page's samples are fluorescence channels, not the colours of a photograph.
func (s *series) takeSamplesForChannels() {
	s.Axes = strings.Replace(s.Axes, "S", "C", 1)
}

// describe adds what does not depend on the arrangement.
func (s *series) describe() {
	p, d := s.pages[0], s.first
	s.Type = p.sampleType
	s.Storage += ", " + codecs[p.compression].name
	if p.tiled {
		s.Storage += fmt.Sprintf(", tiles of %d x %d", p.chunkHeight, p.chunkWidth)
	}
	if p.planar {
		s.Storage += ", planar"
	}
	if !p.fullWidth() {
		s.Storage += fmt.Sprintf(", %d-bit samples", p.bits)
		s.Meta.Bits = p.bits
	}
	if s.measured {
		s.Meta.Light = format.Measured
	}
	if extra := d.integers(tagExtraSamples); len(extra) > 0 && p.samples > 1 {
		last := extra[len(extra)-1]
		s.Alpha, s.Meta.Premultiplied = last == straightAlpha || last == premultipliedAlpha, last == premultipliedAlpha
	} else {
		s.Alpha = p.photometric == rgb && p.samples == 4
	}
	if history := d.text(tagHistory); history != "" {
		s.Meta.History = strings.Split(history, "\n")
	}
	if orientation := d.integer(tagOrientation, 1); orientation > 1 && orientation <= 8 {
		s.Meta.Orientation = orientation
		s.Notef("rows and columns are in their stored order; the orientation tag (%d) is not applied", orientation)
	}
	if slices.ContainsFunc(s.pages, func(p *page) bool { return slices.Contains(p.counts, 0) }) {
		s.Notef("some strips or tiles were never written, and read as zeros")
	}
	s.Meta.Profile, s.colourMap = d.bytes(tagProfile), d.integers(tagColourMap)
}

// parseSize reads a size. A negative one only says which way the stage moved.
func parseSize(text string) float64 {
	x, _ := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return format.Positive(math.Abs(x))
}

func formatSize(x float64) string {
	if x == 0 {
		return ""
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}
