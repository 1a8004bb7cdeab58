package sample

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"strings"
)

// Encoding is how a file stores samples.
type Encoding struct {
	Type      Type
	Half      bool // they are float16, and are read as Float32
	BigEndian bool
}

// ParseCode reads NumPy's code for a type, such as "<u2". A boolean is read as Uint8.
func ParseCode(code string) (e Encoding, ok bool) {
	e.BigEndian = strings.HasPrefix(code, ">")
	switch code = strings.TrimLeft(code, "<>|="); code {
	case "b1", "?":
		e.Type = Uint8
	case "f2":
		e.Type, e.Half = Float32, true
	case "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8":
		e.Type = Holding(Kind(code[0]), 8*int(code[1]-'0'))
	}
	return e, e.Type != 0
}

// Code returns NumPy's code for little-endian samples of the type.
func (t Type) Code() string {
	if t.Size() == 1 {
		return fmt.Sprintf("|%c1", t.Kind())
	}
	return fmt.Sprintf("<%c%d", t.Kind(), t.Size())
}

// Width returns the bytes in one stored sample.
func (e Encoding) Width() int {
	if e.Half {
		return 2
	}
	return e.Type.Size()
}

// HostIsBigEndian is the machine's byte order.
var HostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// Reorder converts samples of size bytes, in place, between the machine's byte
// order and a file's.
func Reorder(b []byte, size int, bigEndian bool) {
	if bigEndian == HostIsBigEndian {
		return
	}
	switch size {
	case 2:
		// Four samples at a time: 16-bit stacks are the commonest large input.
		whole := len(b) &^ 7
		wide := View[uint64](b[:whole])
		for i, v := range wide {
			wide[i] = v>>8&0x00ff00ff00ff00ff | v<<8&0xff00ff00ff00ff00
		}
		for i := whole; i+1 < len(b); i += 2 {
			b[i], b[i+1] = b[i+1], b[i]
		}
	case 4:
		s := View[uint32](b)
		for i, v := range s {
			s[i] = bits.ReverseBytes32(v)
		}
	case 8:
		s := View[uint64](b)
		for i, v := range s {
			s[i] = bits.ReverseBytes64(v)
		}
	}
}

// WidenFloat returns the value of an IEEE-style float with the given numbers
// of exponent and fraction bits: 5 and 10 for float16, 7 and 16 for float24.
func WidenFloat(v uint32, exponentBits, fractionBits int) float32 {
	top := 1<<exponentBits - 1
	fraction := float64(v & (1<<fractionBits - 1))
	exponent := int(v>>fractionBits) & top
	var x float64
	switch {
	case exponent == top && fraction != 0:
		x = math.NaN()
	case exponent == top:
		x = math.Inf(1)
	case exponent == 0:
		x = math.Ldexp(fraction, 1-top/2-fractionBits)
	default:
		x = math.Ldexp(fraction+float64(int(1)<<fractionBits), exponent-top/2-fractionBits)
	}
	if v>>(exponentBits+fractionBits)&1 != 0 {
		x = -x
	}
	return float32(x)
}

// WidenHalves converts the float16 samples of src to float32 in dst.
func WidenHalves(dst, src []byte) {
	out := View[float32](dst)
	for i, v := range View[uint16](src) {
		out[i] = WidenFloat(uint32(v), 5, 10)
	}
}

// Unshuffle rebuilds elements of size bytes from src, which holds all their first bytes, then all
// their second bytes, and so on. Bytes that fill no element follow as they are.
func Unshuffle(dst, src []byte, size int) {
	n := len(dst) / size
	for b := range size {
		for i, v := range src[b*n : (b+1)*n] {
			dst[i*size+b] = v
		}
	}
	copy(dst[n*size:], src[n*size:])
}
