package table

import (
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// notText matches what a spreadsheet would take for a formula, an error, a number, a date or a truth value.
var notText = regexp.MustCompile(`(?is)^([\s\p{Zs}]*[=+\-@＝＋－＠].*|[\t\r\n].*|#[A-Z/0]+[!?]?|true|false|` +
	`[($€£]?[.,]?\d[\d\s.,:/%)+e-]*([ap]m)?|` +
	`(\d+[ /-]?)?(jan|feb|mar|march|apr|april|may|jun|june|jul|july|aug|sep|sept|oct|nov|dec)[ /-]?\d+)$`)

// Write writes one name and its value to a row, under a header. A name that a spreadsheet would
// interpret gets an apostrophe in front.
func Write(w io.Writer, separator rune, header [2]string, names []string, values []float64) error {
	// Excel takes a file for UTF-8 only if it has the mark.
	if slices.ContainsFunc(names, func(name string) bool {
		return strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII })
	}) {
		if _, err := io.WriteString(w, "\ufeff"); err != nil {
			return err
		}
	}
	rows := [][]string{header[:]}
	for i, name := range names {
		if notText.MatchString(name) {
			name = "'" + name
		}
		rows = append(rows, []string{name, strconv.FormatFloat(values[i], 'g', -1, 64)})
	}
	writer := csv.NewWriter(w)
	writer.Comma = separator
	return writer.WriteAll(rows)
}
