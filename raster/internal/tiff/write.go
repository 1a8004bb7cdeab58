package tiff

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/photo"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const (
	// samplesAt is the offset of the first sample. The samples come straight
	// after the header, so their place depends on no metadata.
	samplesAt  = 16
	stripBytes = 256 << 10
)

var compressions = map[string]int{"": uncompressed, "none": uncompressed, "deflate": deflate, "zstd": zStandard}

// output is the layout of a file that is being written.
type output struct {
	header   format.Header
	options  format.Options
	page     // what all planes have in common
	planes   int
	word     int   // bytes in an offset
	metadata []tag // for the first page only
}

var (
	omeName          = regexp.MustCompile(`(?i)\.ome\.(tiff?|btf)$`)
	interleavedAxes  = regexp.MustCompile(`(YX.|.S)$`)
	resolutionUnitOf = map[string]int{"inch": 2, "cm": 3}
)

func check(h format.Header, o format.Options) error {
	l := layoutOf(h)
	switch {
	case compressions[o.Compression] == 0:
		return fmt.Errorf("TIFF compression %q is not none, deflate or zstd", o.Compression)
	case max(l.height, l.width) > math.MaxUint32:
		return errors.New("TIFF holds fewer than 2^32 pixels a side")
	case omeName.MatchString(o.Path) && !fitsOME(h):
		return fmt.Errorf("OME-TIFF holds no 64-bit integers, and its axes end in YX or YXS; this is %v with axes %s",
			h.Type, h.Axes)
	}
	return nil
}

// layoutOf takes a page from the last axes.
func layoutOf(h format.Header) layout {
	shape := append([]int{1, 1}, h.Shape...)
	l := layout{samples: 1, bits: 8 * h.Type.Size(), sampleFormat: 1 + strings.IndexByte("uif", byte(h.Type.Kind()))}
	if n := len(shape) - 1; interleavedAxes.MatchString(h.Axes) && shape[n] <= math.MaxUint16 {
		l.samples, shape = shape[n], shape[:n]
	}
	l.height, l.width = shape[len(shape)-2], shape[len(shape)-1]
	return l
}

func create(h format.Header, o format.Options) (format.Writer, error) {
	out := &output{header: h, options: o, page: page{layout: layoutOf(h), compression: compressions[o.Compression]}, word: 4}
	out.planes = grid.Count(h.Shape) / (out.height * out.width * out.samples)
	out.chunkWidth = out.width
	out.chunkHeight = min(max(stripBytes/out.rowBytes(), 1), out.height)
	// ImageJ before 1.53v takes Deflate's differences for the values. It does not open zstd at all.
	if out.compression == zStandard && h.Type.Kind() != sample.Float && out.bits <= 16 {
		out.predictor = integerPredictor
	}
	out.metadata = out.describe()
	if out.mostBytes() > math.MaxUint32 || strings.EqualFold(filepath.Ext(o.Path), ".btf") {
		out.word = 8
		out.metadata = out.describe()
	}
	if out.compression != uncompressed {
		return createCompressed(out)
	}
	head, tail := out.headAndTail(out.stripSizes())
	return flat.Create(h, o, flat.Layout{Head: head, Tail: tail})
}

// stripSizes returns the uncompressed size of every strip of every page.
func (out *output) stripSizes() []int64 {
	sizes := make([]int64, out.down())
	for i := range sizes {
		sizes[i] = out.chunkBytes(i)
	}
	return slices.Repeat(sizes, out.planes)
}

// mostBytes bounds the size of the file from above. Compression can make noise
// slightly larger.
func (out *output) mostBytes() int64 {
	size := out.header.Bytes() + out.header.Bytes()/256 + out.planes*(512+6*out.samples+64*out.down())
	for _, t := range out.metadata {
		size += 16 + len(t.data)
	}
	return int64(size)
}

// describe picks the convention that keeps most, and returns its tags.
func (out *output) describe() []tag {
	h, o := out.header, out.options
	// TIFF's own tags say all that there is to say about a single picture.
	picture := (h.Axes == "YX" || h.Axes == "YXS") && h.Spacing[0] == 0 && (h.Unit == "" || resolutionUnitOf[h.Unit] != 0)
	// ImageJ and OME drop axes of length 1.
	keepShape := slices.Contains(h.Shape, 1) && h.Spacing == [3]float64{}
	var tags []tag
	switch {
	case fitsOME(h) && (h.Meta.OME || omeName.MatchString(o.Path)):
		tags = omeTags(h, o)
	case picture || keepShape:
		tags = shapedTags(h)
	case fitsImageJ(h) && out.word == 4:
		tags = imageJTags(h, o)
	case fitsOME(h):
		tags = omeTags(h, o)
	default:
		tags = shapedTags(h)
	}
	if o.Software != "" {
		tags = append(tags, textTag(tagSoftware, o.Software))
	}
	if history := format.History(h, o); history != nil {
		tags = append(tags, textTag(tagHistory, strings.Join(history, "\n")))
	}
	if profile := photo.Profile(h); profile != nil {
		tags = append(tags, tag{tagProfile, typeUndefined, profile})
	}
	return tags
}

// headAndTail returns what precedes and what follows strips of the given sizes.
func (out *output) headAndTail(sizes []int64) (head, tail []byte) {
	offsets, end := make([]int64, len(sizes)), int64(samplesAt)
	for i, size := range sizes {
		offsets[i], end = end, end+size
	}
	tail = make([]byte, end%2)
	head, offsetType := []byte("II*\x00"), uint16(typeLong)
	if out.word == 8 {
		head, offsetType = []byte("II+\x00\x08\x00\x00\x00"), typeLong8
	}
	head = append(appendNumber(head, end+end%2, out.word), make([]byte, samplesAt)...)[:samplesAt]
	common, n := out.pageTags(), out.down()
	for plane := range out.planes {
		tags := append(slices.Clone(common),
			numberTag(tagStripOffsets, offsetType, offsets[plane*n:][:n]...),
			numberTag(tagStripByteCounts, offsetType, sizes[plane*n:][:n]...))
		if plane == 0 {
			tags = append(tags, out.metadata...)
		}
		tail = appendDirectory(tail, end, out.word, tags, plane == out.planes-1)
	}
	return head, tail
}

func (out *output) pageTags() []tag {
	h := out.header
	each := func(v int) []int { return slices.Repeat([]int{v}, out.samples) }
	photometric, extra := out.colour()
	if h.Spacing == [3]float64{} && h.Meta.Print != [2]float64{} {
		h.Spacing, h.Unit = [3]float64{0, 1 / h.Meta.Print[0], 1 / h.Meta.Print[1]}, "inch"
	}
	tags := []tag{
		numberTag(tagWidth, typeLong, out.width),
		numberTag(tagHeight, typeLong, out.height),
		numberTag(tagBitsPerSample, typeShort, each(out.bits)...),
		numberTag(tagCompression, typeShort, out.compression),
		numberTag(tagPhotometric, typeShort, photometric),
		numberTag(tagSamplesPerPixel, typeShort, out.samples),
		numberTag(tagRowsPerStrip, typeLong, out.chunkHeight),
		rationalTag(tagXResolution, 1/cmp.Or(h.Spacing[2], 1)),
		rationalTag(tagYResolution, 1/cmp.Or(h.Spacing[1], 1)),
		numberTag(tagPlanar, typeShort, 1),
		numberTag(tagResolutionUnit, typeShort, cmp.Or(resolutionUnitOf[h.Unit], 1)),
		numberTag(tagSampleFormat, typeShort, each(out.sampleFormat)...),
	}
	if len(extra) > 0 {
		tags = append(tags, numberTag(tagExtraSamples, typeShort, extra...))
	}
	if out.predictor == integerPredictor {
		tags = append(tags, numberTag(tagPredictor, typeShort, integerPredictor))
	}
	if h.Meta.Orientation != 0 {
		tags = append(tags, numberTag(tagOrientation, typeShort, h.Meta.Orientation))
	}
	return tags
}

// colour returns the photometric interpretation and the meaning of the samples
// beyond those that it needs.
func (out *output) colour() (photometric int, extra []int) {
	h := out.header
	colours := strings.HasSuffix(h.Axes, "S")
	photometric, extra = minIsBlack, make([]int, out.samples-1)
	if colours && (out.samples == 3 && !h.Alpha || out.samples == 4) {
		photometric, extra = rgb, extra[2:]
	}
	if colours && h.Alpha && len(extra) > 0 {
		if extra[len(extra)-1] = straightAlpha; h.Meta.Premultiplied {
			extra[len(extra)-1] = premultipliedAlpha
		}
	}
	return photometric, extra
}
