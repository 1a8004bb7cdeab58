package tiff

import (
	"cmp"
	"encoding/binary"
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

func bytesTag(id, kind uint16, data []byte) tag { return tag{id, kind, data} }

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

func appendNumber(b []byte, v int64, size int) []byte {
	return le.AppendUint64(b, uint64(v))[:len(b)+size]
}

// appendDirectory appends a directory and its values to b, which starts at
// offset base in the file. Offsets have word bytes. Unless this directory is
// the last, the next must follow at once.
func appendDirectory(b []byte, base int64, word int, tags []tag, last bool) []byte {
	slices.SortFunc(tags, func(s, t tag) int { return cmp.Compare(s.id, t.id) })
	countSize := 2
	if word == 8 {
		countSize = 8
	}
	b = appendNumber(b, int64(len(tags)), countSize)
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
