package npy

import (
	"encoding/binary"
	"regexp"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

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

// parseDescr decodes a type such as "<u2". Width is the stored size in bytes.
func parseDescr(descr string) (t sample.Type, width int, bigEndian bool, err error) {
	code := strings.TrimLeft(descr, "<>|=")
	if code == "" {
		return 0, 0, false, format.Invalidf("%.40q is not a type", descr)
	}
	bigEndian = descr[0] == '>' || descr[0] != '<' && sample.HostIsBigEndian
	switch code {
	case "b1", "?":
		return sample.Uint8, 1, bigEndian, nil
	case "f2":
		return sample.Float32, 2, bigEndian, nil
	case "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8":
		width = int(code[1] - '0')
		return sample.Holding(sample.Kind(code[0]), 8*width), width, bigEndian, nil
	}
	if name, ok := otherKinds[code[0]]; ok {
		return 0, 0, false, format.Unsupportedf("arrays of %s (%.40q)", name, descr)
	}
	return 0, 0, false, format.Invalidf("%.40q is not a type", descr)
}
