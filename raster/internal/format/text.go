package format

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf16"
)

// EscapeUnicode writes all but printable ASCII as \uXXXX, as Java and JSON do.
func EscapeUnicode(text string) string {
	var b strings.Builder
	for _, unit := range utf16.Encode([]rune(text)) {
		if unit < ' ' || unit > '~' {
			fmt.Fprintf(&b, `\u%04X`, unit)
		} else {
			b.WriteByte(byte(unit))
		}
	}
	return b.String()
}

// unicodeEscapes matches a whole run, since a character beyond the basic plane takes two.
var unicodeEscapes = regexp.MustCompile(`(\\u[0-9A-Fa-f]{4})+`)

// UnescapeUnicode undoes EscapeUnicode.
func UnescapeUnicode(text string) string {
	return unicodeEscapes.ReplaceAllStringFunc(text, func(run string) (decoded string) {
		_ = json.Unmarshal([]byte(`"`+run+`"`), &decoded) // The pattern admits only valid JSON.
		return decoded
	})
}
