package table

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// byteOrderMarks are tried in turn, since little-endian UTF-32's starts with UTF-16's.
var byteOrderMarks = []struct {
	prefix   string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// binaryFormats are the signatures of the files that are most often taken for tables.
var binaryFormats = map[string]string{
	"PK\x03\x04":       "a workbook or a zip archive: save the sheet as CSV",
	"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
	"\x1f\x8b":         "compressed with gzip: unpack it first",
}

// decode returns the content as UTF-8 whose lines end in \n or \r\n, and a note if it had to guess.
func decode(content []byte) (text, note string, err error) {
	for prefix, what := range binaryFormats {
		if bytes.HasPrefix(content, []byte(prefix)) {
			return "", "", fmt.Errorf("it is %s", what)
		}
	}
	found := wideEncoding(content)
	if found == nil && !utf8.Valid(content) {
		found, note = charmap.Windows1252, "the text is not UTF-8, and was read as Windows-1252"
	}
	if found != nil {
		if content, err = found.NewDecoder().Bytes(content); err != nil {
			return "", "", err
		}
	}
	// DOS ended a file with Ctrl-Z.
	text = strings.TrimRight(strings.TrimLeft(string(content), "\ufeff"), "\x1a")
	if strings.Contains(text, "\x00") {
		return "", "", errors.New("it is not text")
	}
	if strings.Count(text, "\r") != strings.Count(text, "\r\n") {
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	return text, note, nil
}

// wideEncoding recognises UTF-16 without a mark by its zero bytes: a table is mostly ASCII.
func wideEncoding(content []byte) encoding.Encoding {
	for _, mark := range byteOrderMarks {
		if bytes.HasPrefix(content, []byte(mark.prefix)) {
			return mark.encoding
		}
	}
	start := content[:min(len(content), 1<<16)]
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(start)/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > len(start)/4:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
