package tiff

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// file is a TIFF's chain of directories.
type file struct {
	format.Input
	order       binary.ByteOrder
	word        int64 // bytes in an offset: 4, or 8 in BigTIFF
	directories []directory
	companion   string // the XML of a file of an OME set that has nothing else
	// budget is how many more bytes of tags may be read. Pages may share values,
	// so without it a small file could ask for memory without bound.
	budget int64
	// err is the first failure to read a tag. The accessors then return their
	// defaults, and the caller checks it once.
	err error
}

// directory is the tags of one page.
type directory struct {
	*file
	offset  int64
	entries []byte
}

func readFile(in format.Input) (*file, error) {
	head, err := in.Bytes(0, 16, "the header")
	if err != nil {
		return nil, err
	}
	f := &file{Input: in, order: binary.LittleEndian, word: 4, budget: 8*in.Size + 1<<20}
	if !hasMagic(head) {
		return f, f.readCompanion()
	}
	if head[0] == 'M' {
		f.order = binary.BigEndian
	}
	if f.order.Uint16(head[2:]) == 43 {
		if f.word = int64(f.order.Uint16(head[4:])); f.word != 8 {
			return nil, format.Invalidf("a BigTIFF with offsets of %d bytes", f.word)
		}
	} else if string(head[8:11]) == "CR\x02" {
		return nil, format.LibRaw.Refuse("Canon CR2 camera raw files", in.Path)
	}
	seen := map[int64]bool{}
	for offset := f.number(head[f.word : 2*f.word]); offset != 0; {
		if seen[offset] {
			return nil, format.Invalidf("the chain of directories (IFDs) loops back to offset %d", offset)
		}
		seen[offset] = true
		if offset, err = f.readDirectory(offset); err != nil {
			return nil, err
		}
	}
	if len(f.directories) == 0 {
		return nil, format.Invalidf("it has no pages")
	}
	return f, nil
}

func (f *file) readCompanion() error {
	head, err := f.Bytes(0, min(f.Size, 4096), "the header")
	if err != nil || !isOME(string(head)) || f.Size > mostXMLBytes {
		return cmp.Or(err, format.Invalidf("it is neither TIFF nor OME-XML"))
	}
	text, err := f.Bytes(0, f.Size, "the XML")
	f.companion = string(text)
	return err
}

// description returns the text that describes the whole file.
func (f *file) description() string {
	if len(f.directories) == 0 {
		return f.companion
	}
	return f.directories[0].text(tagDescription)
}

// countBytes returns the size of a directory's count of tags, given that of an offset.
func countBytes(word int) int {
	if word == 8 {
		return 8
	}
	return 2
}

func (f *file) entrySize() int64 { return 4 + 2*f.word }

// readDirectory appends one directory and returns the offset of the next.
func (f *file) readDirectory(offset int64) (next int64, err error) {
	const what = "a directory (IFD)"
	countSize := int64(countBytes(int(f.word)))
	count := f.number(f.read(offset, countSize, what))
	if count < 0 || count > math.MaxUint16 {
		return 0, format.Invalidf("a directory (IFD) with %d tags", uint64(count))
	}
	size := count * f.entrySize()
	body := f.read(offset+countSize, size+f.word, what)
	if f.err != nil {
		return 0, f.err
	}
	if count > 0 {
		f.directories = append(f.directories, directory{f, offset, body[:size]})
	}
	return f.number(body[size:]), nil
}

func (f *file) read(offset, n int64, what string) []byte {
	if f.err == nil {
		f.err = f.Require(offset, n, what)
	}
	if f.budget -= n; f.err == nil && f.budget < 0 {
		f.err = format.Invalidf("its tags claim far more data than the file holds")
	}
	if f.err != nil {
		return nil
	}
	var b []byte
	if b, f.err = f.Bytes(offset, n, what); f.err != nil {
		return nil
	}
	return b
}

// number decodes an unsigned integer as wide as b.
func (f *file) number(b []byte) int64 {
	switch len(b) {
	case 1:
		return int64(b[0])
	case 2:
		return int64(f.order.Uint16(b))
	case 4:
		return int64(f.order.Uint32(b))
	case 8:
		return int64(f.order.Uint64(b))
	}
	return 0
}

func (d directory) entry(tag uint16) []byte {
	for rest := d.entries; len(rest) > 0; rest = rest[d.entrySize():] {
		if d.order.Uint16(rest) == tag {
			return rest[:d.entrySize()]
		}
	}
	return nil
}

// count returns the number of a tag's values.
func (d directory) count(tag uint16) int64 {
	if e := d.entry(tag); e != nil {
		return d.number(e[4 : 4+d.word])
	}
	return 0
}

// values returns a tag's bytes and their type. A tag of an unknown type is
// skipped, as the specification asks.
func (d directory) values(tag uint16) (data []byte, kind int) {
	e := d.entry(tag)
	if e == nil {
		return nil, 0
	}
	kind = int(d.order.Uint16(e[2:]))
	if kind >= len(typeSizes) || typeSizes[kind] == 0 {
		return nil, 0
	}
	size, field := int64(min(uint64(d.count(tag)), 1<<56))*typeSizes[kind], e[4+d.word:]
	if size <= d.word && !d.holdsOffset(tag, field[:size]) {
		return field[:size], kind
	}
	return d.read(d.number(field), size, "a tag"), kind
}

// holdsOffset reports whether a field that has room for its values holds their offset, as old LSM files do with the bits of two channels.
func (d directory) holdsOffset(tag uint16, field []byte) bool {
	if tag != tagBitsPerSample || len(field) != 4 || d.count(tag) != 2 || !d.isLSM() {
		return false
	}
	depths := []int64{8, 12, 16, 32}
	return !slices.Contains(depths, d.number(field[:2])) || !slices.Contains(depths, d.number(field[2:]))
}

func (d directory) bytes(tag uint16) []byte {
	data, _ := d.values(tag)
	return data
}

func (d directory) text(tag uint16) string {
	text, _, _ := strings.Cut(string(d.bytes(tag)), "\x00")
	return strings.ToValidUTF8(text, "\uFFFD")
}

func (d directory) integers(tag uint16) []int64 {
	data, kind := d.values(tag)
	if len(data) == 0 {
		return nil
	}
	size := int(typeSizes[kind])
	numbers := make([]int64, len(data)/size)
	for i := range numbers {
		numbers[i] = d.number(data[i*size:][:size])
	}
	return numbers
}

// integer returns a tag's first value, or fallback if the tag is absent.
func (d directory) integer(tag uint16, fallback int) int {
	if numbers := d.integers(tag); len(numbers) > 0 {
		return int(min(uint64(numbers[0]), math.MaxUint32))
	}
	return fallback
}

// reciprocal returns the reciprocal of a rational tag, or 0 if it has none.
func (d directory) reciprocal(tag uint16) float64 {
	data, kind := d.values(tag)
	if kind != typeRational || len(data) < 8 || d.number(data[:4]) == 0 {
		return 0
	}
	return float64(d.number(data[4:8])) / float64(d.number(data[:4]))
}

// resolution returns the spacing that TIFF's own tags give, unless they hold the
// 1 or 72 that writers put there when they know none.
func (d directory) resolution() (zyx [3]float64, unit string) {
	x, y := d.reciprocal(tagXResolution), d.reciprocal(tagYResolution)
	if x == 0 || y == 0 || x == y && (x == 1 || math.Abs(1/x-72) < 0.1) {
		return zyx, ""
	}
	return [3]float64{0, y, x}, map[int]string{2: "inch", 3: "cm", 4: "mm", 5: "µm"}[d.integer(tagResolutionUnit, 2)]
}
