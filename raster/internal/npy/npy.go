// Package npy reads and writes NumPy's .npy files.
package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const magic = "\x93NUMPY"

// Format is the entry in raster's table.
var Format = format.Format{
	Name:       "NumPy",
	Sniff:      func(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) },
	Open:       open,
	Extensions: []string{".npy"},
	Check:      func(_ format.Header, o format.Options) error { return o.RefuseCompression(".npy") },
	Create:     create,
}

func open(in format.Input) (*format.Reader, error) {
	d, err := readDictionary(in)
	if err != nil {
		return nil, err
	}
	a := flat.Array{File: in, Offset: d.end, Shape: d.shape}
	if a.Encoding, err = d.encoding(); err != nil {
		return nil, err
	}
	if _, ok := grid.Product(d.shape...); !ok {
		return nil, format.Invalidf("the shape %v is impossibly large", d.shape)
	}
	if err := in.Require(a.Offset, a.Bytes(), "the array"); err != nil {
		return nil, err
	}
	storage, order := "NumPy, "+d.descr, grid.Identity(len(d.shape))
	if d.fortran {
		storage, order = storage+", Fortran order", grid.Reversed(len(d.shape))
	}
	a.Shape = grid.Permute(d.shape, order)
	r := format.Reader{Header: format.Header{Shape: a.Shape, Type: a.Type, Storage: storage}, ReadRegion: a.ReadRegion}
	return r.Transposed(order), nil
}

func create(h format.Header, o format.Options) (format.Writer, error) {
	lengths := strings.ReplaceAll(strings.Trim(fmt.Sprint(h.Shape), "[]"), " ", ", ")
	if len(h.Shape) == 1 {
		lengths += ","
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", h.Type.Code(), lengths)
	// The samples start at a multiple of 64 bytes, after a newline.
	const preamble = len(magic) + 4
	text += strings.Repeat(" ", -(preamble+len(text)+1)&63) + "\n"
	head := append(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text))), text...)
	return flat.Create(h, o, flat.Layout{Head: head})
}

// maxDictionary is far more than any array of numbers needs.
const maxDictionary = 1 << 20

// dictionary is the Python literal that describes the array.
type dictionary struct {
	descr   string
	fortran bool
	shape   []int
	end     int64 // where the samples start
}

var (
	descrEntry   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	fortranEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

func readDictionary(in format.Input) (dictionary, error) {
	preamble, err := in.Bytes(0, 12, "the header")
	if err != nil {
		return dictionary{}, err
	}
	start, length := int64(12), int64(binary.LittleEndian.Uint32(preamble[8:]))
	switch preamble[6] {
	case 1:
		start, length = 10, length&0xffff
	case 2, 3:
	default:
		return dictionary{}, format.Unsupportedf(".npy version %d.%d", preamble[6], preamble[7])
	}
	if length > maxDictionary {
		return dictionary{}, format.Invalidf("a header of %d bytes", length)
	}
	text, err := in.Bytes(start, length, "the header")
	if err != nil {
		return dictionary{}, err
	}
	d, err := parseDictionary(string(text))
	d.end = start + length
	return d, err
}

func parseDictionary(text string) (dictionary, error) {
	descr := descrEntry.FindStringSubmatch(text)
	fortran := fortranEntry.FindStringSubmatch(text)
	shape := shapeEntry.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return dictionary{}, format.Invalidf("the header lacks descr, fortran_order or shape")
	}
	if strings.HasSuffix(descr[0], "[") {
		return dictionary{}, format.Unsupportedf("structured arrays")
	}
	d := dictionary{descr: descr[1], fortran: fortran[1] == "True"}
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		length, err := strconv.Atoi(strings.TrimSuffix(field, "L")) // Python 2 wrote 3L.
		if err != nil || length < 0 {
			return dictionary{}, format.Invalidf("%.40q is not the length of an axis", field)
		}
		d.shape = append(d.shape, length)
	}
	if d.shape == nil {
		d.shape = []int{1} // a scalar
	}
	return d, nil
}

var otherKinds = map[byte]string{
	'c': "complex numbers", 'O': "pickled Python objects", 'S': "strings", 'U': "strings",
	'M': "dates", 'm': "time spans", 'V': "raw records", 'f': "extended-precision floats",
}

// encoding decodes the type, such as "<u2".
func (d dictionary) encoding() (sample.Encoding, error) {
	e, ok := sample.ParseCode(d.descr)
	if ok {
		e.BigEndian = e.BigEndian || d.descr[0] != '<' && sample.HostIsBigEndian
		return e, nil
	}
	if code := strings.TrimLeft(d.descr, "<>|="); code != "" && otherKinds[code[0]] != "" {
		return e, format.Unsupportedf("arrays of %s (%.40q)", otherKinds[code[0]], d.descr)
	}
	return e, format.Invalidf("%.40q is not a type", d.descr)
}
