package tiff

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strings"
)

// le is the byte order of the files that we write.
var le = binary.LittleEndian

// tag is an entry of a directory that is being written.
type tag struct {
	id, kind uint16
	data     []byte
}

func textTag(id uint16, text string) tag {
	return tag{id, typeASCII, []byte(strings.ReplaceAll(text, "\x00", " ") + "\x00")}
}

func numberTag[T int | int64](id, kind uint16, values ...T) tag {
	t := tag{id: id, kind: kind}
	for _, v := range values {
		t.data = appendNumber(t.data, int64(v), int(typeSizes[kind]))
	}
	return t
}

func rationalTag(id uint16, x float64) tag {
	numerator, denominator := fraction(x)
	return tag{id, typeRational, le.AppendUint32(le.AppendUint32(nil, numerator), denominator)}
}

// fraction returns the nearest ratio of two 32-bit integers, by continued fractions.
func fraction(x float64) (numerator, denominator uint32) {
	x = min(max(x, 1.0/math.MaxUint32), math.MaxUint32)
	p, q, earlierP, earlierQ := 1.0, 0.0, 0.0, 1.0
	for rest := x; ; {
		whole := math.Floor(rest)
		nextP, nextQ := whole*p+earlierP, whole*q+earlierQ
		if !(nextP <= math.MaxUint32 && nextQ <= math.MaxUint32) {
			return uint32(p), uint32(q)
		}
		p, q, earlierP, earlierQ, rest = nextP, nextQ, p, q, 1/(rest-whole)
		if q > 0 && math.Abs(p/q-x) <= 1e-15*x {
			return uint32(p), uint32(q)
		}
	}
}

func appendNumber(b []byte, v int64, size int) []byte {
	return le.AppendUint64(b, uint64(v))[:len(b)+size]
}

// appendDirectory appends a directory and its values to b, which starts at
// offset base in the file. Offsets have word bytes. Unless this directory is
// the last, the next must follow at once.
func appendDirectory(b []byte, base int64, word int, tags []tag, last bool) []byte {
	slices.SortFunc(tags, func(s, t tag) int { return cmp.Compare(s.id, t.id) })
	b = appendNumber(b, int64(len(tags)), countBytes(word))
	valuesAt := base + int64(len(b)+len(tags)*(4+2*word)+word)
	var values []byte
	for _, t := range tags {
		b = le.AppendUint16(le.AppendUint16(b, t.id), t.kind)
		b = appendNumber(b, int64(len(t.data))/typeSizes[t.kind], word)
		if len(t.data) <= word {
			b = append(append(b, t.data...), make([]byte, word-len(t.data))...)
			continue
		}
		b = appendNumber(b, valuesAt+int64(len(values)), word)
		values = append(append(values, t.data...), make([]byte, len(t.data)%2)...) // Offsets must be even.
	}
	next := valuesAt + int64(len(values))
	if last {
		next = 0
	}
	return append(appendNumber(b, next, word), values...)
}
