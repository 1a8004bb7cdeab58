// Package tiff reads and writes TIFF and BigTIFF, with the conventions by which
// ImageJ, OME, tifffile and the microscopes' own programs make a stack of the pages.
//
// Reading goes in layers. A directory is a page's tags, and a page says where
// its chunks (strips or tiles) lie and how they are coded. A series arranges
// pages along named axes and reads regions of them. Palettes and CMYK become
// RGB last.
package tiff

import (
	"cmp"
	"slices"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/spool"
)

// Format is the entry in raster's table.
var Format = format.Format{
	Name:       "TIFF",
	Sniff:      func(head []byte) bool { return hasMagic(head) || isOME(string(head)) },
	Parts:      true,
	Open:       open,
	OtherFiles: otherFiles,
	Extensions: []string{".tif", ".tiff", ".btf"},
	Check:      check,
	Create:     create,
}

func hasMagic(head []byte) bool {
	return len(head) >= 4 && slices.Contains([]string{"II*\x00", "MM\x00*", "II+\x00", "MM\x00+"}, string(head[:4]))
}

func open(in format.Input) (*format.Reader, error) {
	f, err := readFile(in)
	if err != nil {
		return nil, err
	}
	s := &series{file: f, spools: map[chunk]*spool.Spool{}}
	if err := s.find(); err != nil || f.err != nil {
		return nil, cmp.Or(f.err, err)
	}
	return s.withColour(), nil
}

// The tags in use.
const (
	tagSubfileType     = 254
	tagOldSubfileType  = 255
	tagWidth           = 256
	tagHeight          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagFillOrder       = 266
	tagDescription     = 270
	tagStripOffsets    = 273
	tagOrientation     = 274
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripByteCounts = 279
	tagXResolution     = 282
	tagYResolution     = 283
	tagPlanar          = 284
	tagT4Options       = 292
	tagResolutionUnit  = 296
	tagSoftware        = 305
	tagPredictor       = 317
	tagColourMap       = 320
	tagTileWidth       = 322
	tagTileHeight      = 323
	tagTileOffsets     = 324
	tagTileByteCounts  = 325
	tagSubIFDs         = 330
	tagInkSet          = 332
	tagExtraSamples    = 338
	tagSampleFormat    = 339
	tagJPEGTables      = 347
	tagSubsampling     = 530
	tagImageDepth      = 32997
	tagMetaMorphPlanes = 33629
	tagLSM             = 34412
	tagProfile         = 34675
	tagHistory         = 37395 // from TIFF/EP
	tagImageJCounts    = 50838
	tagImageJData      = 50839
	tagMicroManager    = 51123
)

// The types of a tag's values.
const (
	typeByte      = 1
	typeASCII     = 2
	typeShort     = 3
	typeLong      = 4
	typeRational  = 5
	typeUndefined = 7
	typeLong8     = 16
)

// typeSizes is the size in bytes of a value of each type.
var typeSizes = [...]int64{1: 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 16: 8, 8, 8}

// The values of tagPhotometric.
const (
	minIsWhite = 0
	minIsBlack = 1
	rgb        = 2
	palette    = 3
	cmyk       = 5
	yCbCr      = 6
)

// The values of tagExtraSamples.
const (
	premultipliedAlpha = 1
	straightAlpha      = 2
)

// The values of tagPredictor.
const (
	noPredictor      = 1
	integerPredictor = 2
	floatPredictor   = 3
)
