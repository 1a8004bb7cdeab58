// Package mrc reads the MRC files of electron microscopy (MRC2014, and IMOD's and older ones), and
// their relatives from DeltaVision microscopes. Rows stay in their stored order.
package mrc

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Format is the entry in raster's table.
var Format = format.Format{
	Name:  "MRC, DeltaVision",
	Sniff: func(head []byte) bool { return recognise(head).Order != nil },
	Open:  open,
}

const headerBytes = 1024

// The places of the header's fields. Those of three numbers run along X, Y and Z, or columns, rows and sections.
const (
	lengthsAt    = 0
	modeAt       = 12
	startAt      = 16
	samplingAt   = 28
	cellAt       = 40
	axesAt       = 64
	maximumAt    = 80
	spaceGroupAt = 88
	extendedAt   = 92
	imodStampAt  = 152
	imodFlagsAt  = 156
	originAt     = 196
	magicAt      = 208
)

// The modes that need more than a type.
const (
	byteMode   = 0
	halfMode   = 12
	colourMode = 16
)

var modeTypes = map[int]sample.Type{
	byteMode: sample.Int8, 1: sample.Int16, 2: sample.Float32, 5: sample.Int16, 6: sample.Uint16, 7: sample.Int32,
	halfMode: sample.Float32, colourMode: sample.Uint8,
}

// fields is a header in the file's byte order.
type fields struct{ format.Fields }

func (f fields) short(at int) int   { return int(int16(f.Uint16(at))) }
func (f fields) integer(at int) int { return int(int32(f.Uint32(at))) }

func (f fields) integers(at int) []int {
	return []int{f.integer(at), f.integer(at + 4), f.integer(at + 8)}
}

func (f fields) real(at int) float64 {
	return decimal(float64(math.Float32frombits(uint32(f.Uint32(at)))))
}

// decimal returns the short number that a float32 was rounded from: 0.3, and not 0.30000001.
func decimal(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', -1, 32), 64)
	return format.Finite(x)
}

func (f fields) hasSignature() bool { return string(f.Data[magicAt:][:3]) == "MAP" }

func (f fields) hasAxes() bool {
	return slices.Equal(slices.Sorted(slices.Values(f.integers(axesAt))), []int{1, 2, 3})
}

// recognise finds the byte order in which a header makes sense. Old files have no signature, and the stamp of others is often wrong.
func recognise(head []byte) fields {
	var best fields
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		f := fields{format.Fields{Data: head, Order: order}}
		if len(head) < magicAt+4 || slices.Min(f.integers(lengthsAt)) < 1 || f.integer(modeAt) < 0 || f.integer(modeAt) > 255 {
			continue
		}
		if f.isDeltaVision() || f.hasAxes() {
			return f
		}
		if f.hasSignature() && (best.Order == nil || f.integer(lengthsAt) < best.integer(lengthsAt)) {
			best = f
		}
	}
	return best
}

func open(in format.Input) (*format.Reader, error) {
	head, err := in.Bytes(0, headerBytes, "the header")
	if err != nil {
		return nil, err
	}
	f := recognise(head)
	mode, lengths := f.integer(modeAt), f.integers(lengthsAt)
	h := format.Header{Type: modeTypes[mode], Meta: format.Meta{Light: format.Measured}}
	switch _, ok := grid.Product(append(lengths, 3)...); {
	case mode == 3 || mode == 4:
		return nil, format.Unsupportedf("MRC of complex numbers")
	case h.Type == 0:
		return nil, format.Unsupportedf("MRC mode %d", mode)
	case !ok || f.integer(extendedAt) < 0:
		return nil, format.Invalidf("the header promises %v samples after %d bytes of extended header", lengths, f.integer(extendedAt))
	case mode == byteMode && f.hasUnsignedBytes():
		h.Type = sample.Uint8
	}
	a := flat.Array{
		File: in, Offset: headerBytes + int64(f.integer(extendedAt)), Shape: lengths,
		Encoding: sample.Encoding{Type: h.Type, Half: mode == halfMode, BigEndian: f.Order == binary.BigEndian},
	}
	if mode == colourMode {
		a.Shape = append(a.Shape, 3)
	}
	if err := in.Require(a.Offset, a.Bytes(), "the image"); err != nil {
		return nil, err
	}
	if f.isDeltaVision() {
		err = f.describeDeltaVision(&h, in)
	} else {
		f.describeMap(&h)
	}
	if mode == colourMode {
		h.AddAxis('S', 3)
	}
	a.Shape = h.Shape
	return &format.Reader{Header: h, ReadRegion: a.ReadRegion}, err
}

// hasUnsignedBytes reports whether mode 0 has its old meaning. MRC2014 made those bytes signed.
func (f fields) hasUnsignedBytes() bool {
	const imodStamp, imodSigned = 1146047817, 1
	if f.integer(imodStampAt) == imodStamp {
		return f.integer(imodFlagsAt)&imodSigned == 0
	}
	return f.isDeltaVision() || f.real(maximumAt) > math.MaxInt8
}

// arrange sets the axes, slowest first. Those of length 1 are dropped, but for the last two.
func arrange(h *format.Header, letters string, lengths ...int) {
	for i, length := range lengths {
		if length > 1 || i >= len(lengths)-2 {
			h.AddAxis(letters[i], length)
		}
	}
}

func (f fields) describeMap(h *format.Header) {
	const images, firstOfVolumeStacks = 0, 401
	h.Storage = "MRC, mode " + strconv.Itoa(f.integer(modeAt))
	lengths, sampling, along := f.integers(lengthsAt), f.integers(samplingAt), []int{1, 2, 3}
	if f.hasAxes() {
		along = f.integers(axesAt)
	}
	depth := lengths[2]
	switch group := f.integer(spaceGroupAt); {
	case group >= firstOfVolumeStacks && sampling[2] > 0 && depth%sampling[2] == 0:
		depth = sampling[2]
	case group == images && depth > 1:
		// The standard means a series of images, but tomograms are often marked so too.
		if h.AxesGuessed = true; sampling[2] == 1 {
			depth = 1
		}
	}
	letters := string([]byte{'T', " XYZ"[along[2]], " XYZ"[along[1]], " XYZ"[along[0]]})
	arrange(h, letters, lengths[2]/depth, depth, lengths[1], lengths[0])
	var spacing, origin, start [3]float64
	for i := range 3 {
		if h.Length("XYZ"[i]) > 1 {
			spacing[2-i] = format.Positive(decimal(f.real(cellAt+4*i) / float64(sampling[i])))
		}
		origin[2-i] = f.real(originAt + 4*i)
		start[2-i] = float64(f.integer(startAt+4*slices.Index(along, i+1))) * spacing[2-i]
	}
	h.SetSpacing(spacing, "Å")
	if origin == [3]float64{} || !f.hasSignature() {
		origin = start
	}
	h.Meta.SetPosition(origin, "Å")
}
