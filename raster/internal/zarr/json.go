package zarr

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/gpufista/gpufista/raster/internal/format"
)

func readJSON(store fs.FS, name string, into any) error {
	text, err := fs.ReadFile(store, name)
	if errors.Is(err, fs.ErrInvalid) {
		return format.Invalidf("%w", err)
	} else if err != nil {
		return err
	}
	if err := json.Unmarshal(quoteNonFinite(text), into); err != nil {
		return format.Invalidf("%s: %w", name, err)
	}
	return nil
}

var stringOrNonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// quoteNonFinite mends the bare NaN and Infinity that Python's json module writes.
func quoteNonFinite(text []byte) []byte {
	return stringOrNonFinite.ReplaceAllFunc(text, func(match []byte) []byte {
		if match[0] == '"' {
			return match
		}
		return []byte(strconv.Quote(string(match)))
	})
}

// asciiJSON escapes everything beyond ASCII, which is all that Python's zarr 2 decodes.
func asciiJSON(v any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(v); err != nil {
		return nil, err
	}
	var ascii []byte
	for _, r := range text.String() {
		if r < utf8.RuneSelf {
			ascii = append(ascii, byte(r))
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			ascii = fmt.Appendf(ascii, `\u%04x`, unit)
		}
	}
	return ascii, nil
}
