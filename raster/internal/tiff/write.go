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
	header format.Header
	look
	planes       int
	rowsPerStrip int
	compression  int
	word         int   // bytes in an offset
	metadata     []tag // for the first page only
}

var (
	omeName          = regexp.MustCompile(`(?i)\.ome\.(tiff?|btf)$`)
	interleavedAxes  = regexp.MustCompile(`(YX.|.S)$`)
	resolutionUnitOf = map[string]int{"inch": 2, "cm": 3}
)

func check(h format.Header, o format.Options) error {
	l := lookOf(h)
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

// lookOf takes a page from the last axes.
func lookOf(h format.Header) look {
	shape := append([]int{1, 1}, h.Shape...)
	l := look{samples: 1, bits: 8 * h.Type.Size(), sampleFormat: 1 + strings.IndexByte("uif", byte(h.Type.Kind()))}
	if n := len(shape) - 1; interleavedAxes.MatchString(h.Axes) && shape[n] <= math.MaxUint16 {
		l.samples, shape = shape[n], shape[:n]
	}
	l.height, l.width = shape[len(shape)-2], shape[len(shape)-1]
	return l
}

func create(path string, h format.Header, o format.Options) (format.Writer, error) {
	out := &output{header: h, look: lookOf(h), compression: compressions[o.Compression], word: 4}
	out.planes = grid.Count(h.Shape) / (out.height * out.width * out.samples)
	out.rowsPerStrip = min(max(stripBytes/out.rowBytes(), 1), out.height)
	out.metadata = out.describe(o)
	if out.mostBytes() > math.MaxUint32 || strings.EqualFold(filepath.Ext(path), ".btf") {
		out.word = 8
		out.metadata = out.describe(o)
	}
	if out.compression != uncompressed {
		return createCompressed(path, out, o.Partial)
	}
	head, tail := out.frame(out.stripSizes())
	return flat.Create(path, o.Partial, flat.Plan{
		Head: head, Tail: tail, Layout: flat.Layout{Offset: samplesAt, Shape: h.Shape, Width: h.Type.Size()},
	})
}

func (out *output) rowBytes() int { return out.width * out.samples * out.bits / 8 }
func (out *output) strips() int   { return (out.height + out.rowsPerStrip - 1) / out.rowsPerStrip }

// stripSizes returns the uncompressed size of every strip of every page.
func (out *output) stripSizes() []int64 {
	sizes := make([]int64, out.strips())
	for i := range sizes {
		sizes[i] = int64(min(out.rowsPerStrip, out.height-i*out.rowsPerStrip)) * int64(out.rowBytes())
	}
	return slices.Repeat(sizes, out.planes)
}

// mostBytes bounds the size of the file from above. Compression can make noise
// slightly larger.
func (out *output) mostBytes() int64 {
	size := out.header.Bytes() + out.header.Bytes()/256 + out.planes*(512+6*out.samples+64*out.strips())
	for _, t := range out.metadata {
		size += 16 + len(t.data)
	}
	return int64(size)
}

// describe picks the convention that keeps most, and returns its tags.
func (out *output) describe(o format.Options) []tag {
	h := out.header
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
		tags = append(tags, bytesTag(tagProfile, typeUndefined, profile))
	}
	return tags
}

// frame returns what precedes and what follows strips of the given sizes.
func (out *output) frame(sizes []int64) (head, tail []byte) {
	offsets, end := make([]int64, len(sizes)), int64(samplesAt)
	for i, size := range sizes {
		offsets[i], end = end, end+size
	}
	tail = make([]byte, end%2)
	head, offsetType := []byte("II*\x00"), uint16(typeLong)
	if out.word == 8 {
		head, offsetType = []byte("II+\x00\x08\x00\x00\x00"), typeLong8
	}
	head = appendNumber(head, end+end%2, out.word)
	common, n := out.pageTags(), out.strips()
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
		numberTag(tagRowsPerStrip, typeLong, out.rowsPerStrip),
		rationalTag(tagXResolution, 1/cmp.Or(h.Spacing[2], 1)),
		rationalTag(tagYResolution, 1/cmp.Or(h.Spacing[1], 1)),
		numberTag(tagPlanar, typeShort, 1),
		numberTag(tagResolutionUnit, typeShort, cmp.Or(resolutionUnitOf[h.Unit], 1)),
		numberTag(tagSampleFormat, typeShort, each(out.sampleFormat)...),
	}
	if len(extra) > 0 {
		tags = append(tags, numberTag(tagExtraSamples, typeShort, extra...))
	}
	if out.predicted() {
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

// predicted reports whether differences are stored. Deflate goes without, since ImageJ before 1.53v
// takes its differences for the values. It does not open zstd at all.
func (out *output) predicted() bool {
	return out.compression == zStandard && out.header.Type.Kind() != sample.Float && out.bits <= 16
}
