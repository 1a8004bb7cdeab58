package tiff

import (
	"math"

	"github.com/gpufista/gpufista/raster/internal/sample"
)

// fullWidth reports whether samples are stored as wide as their type.
func (p *page) fullWidth() bool { return p.bits == 8*p.sampleType.Size() }

// unpack turns decompressed rows into samples in the machine's byte order.
// For full-width samples dst and packed are the same slice.
func (d *decoder) unpack(p *page, dst, packed []byte) {
	stride, rowBytes := p.dims()[3], p.rowBytes()
	outBytes := p.chunkWidth * stride * p.sampleType.Size()
	for ; len(packed) > 0; packed, dst = packed[rowBytes:], dst[outBytes:] {
		row, bigEndian := packed[:rowBytes], p.bigEndian
		if p.predictor == floatPredictor {
			d.row = append(d.row[:0], row...)
			accumulate(d.row, stride)
			sample.Unshuffle(row, d.row, p.bits/8)
			bigEndian = true
		}
		if !p.fullWidth() {
			p.widen(dst[:outBytes], row, bigEndian)
			continue
		}
		sample.Reorder(row, p.bits/8, bigEndian)
		if p.predictor == integerPredictor {
			predict(row, p.bits/8, stride, true)
		}
	}
}

// predict replaces a row of samples by their differences, or undoes that.
func predict(row []byte, size, stride int, undo bool) {
	switch size {
	case 1:
		predictAs(row, stride, undo)
	case 2:
		predictAs(sample.View[uint16](row), stride, undo)
	case 4:
		predictAs(sample.View[uint32](row), stride, undo)
	case 8:
		predictAs(sample.View[uint64](row), stride, undo)
	}
}

func predictAs[T sample.Number](row []T, stride int, undo bool) {
	if undo {
		accumulate(row, stride)
		return
	}
	for i := len(row) - 1; i >= stride; i-- {
		row[i] -= row[i-stride]
	}
}

func accumulate[T sample.Number](row []T, stride int) {
	for first := range stride {
		var sum T // kept in a register, since reading it back stalls
		for i := first; i < len(row); i += stride {
			sum += row[i]
			row[i] = sum
		}
	}
}

// widen unpacks a row of samples that are narrower than their type.
func (p *page) widen(dst, row []byte, bigEndian bool) {
	switch p.sampleType.Size() {
	case 1:
		widenTo(p, dst, row, bigEndian)
	case 2:
		widenTo(p, sample.View[uint16](dst), row, bigEndian)
	case 4:
		widenTo(p, sample.View[uint32](dst), row, bigEndian)
	case 8:
		widenTo(p, sample.View[uint64](dst), row, bigEndian)
	}
}

func widenTo[T uint8 | uint16 | uint32 | uint64](p *page, dst []T, row []byte, bigEndian bool) {
	for i := range dst {
		dst[i] = T(field(row, i*p.bits, p.bits, bigEndian))
	}
	if p.predictor == integerPredictor {
		accumulate(dst, p.dims()[3])
	}
	spare, kind := 64-p.bits, p.sampleType.Kind()
	for i, v := range dst {
		switch {
		case kind == sample.Unsigned:
			dst[i] = T(uint64(v) << spare >> spare)
		case kind == sample.Signed:
			dst[i] = T(int64(v) << spare >> spare)
		case p.bits == 16:
			dst[i] = T(math.Float32bits(sample.WidenFloat(uint32(v), 5, 10)))
		default:
			dst[i] = T(math.Float32bits(sample.WidenFloat(uint32(v), 7, 16)))
		}
	}
}

// field returns n bits from bit start on. Bits are packed from the highest,
// and byte order applies only to samples of whole bytes.
func field(row []byte, start, n int, bigEndian bool) (v uint64) {
	if n%8 == 0 && !bigEndian {
		for i, b := range row[start/8:][:n/8] {
			v |= uint64(b) << (8 * i)
		}
		return v
	}
	for n > 0 {
		left := 8 - start%8
		take := min(left, n)
		v = v<<take | uint64(row[start/8]>>(left-take))&(1<<take-1)
		start, n = start+take, n-take
	}
	return v
}
