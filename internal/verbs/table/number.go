package table

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// grouped matches numbers with their thousands set apart, for each decimal mark.
var grouped = map[byte]*regexp.Regexp{
	'.': regexp.MustCompile(`^[+-]?[1-9]\d{0,2}((,\d\d)*([,'’\p{Zs}]\d{3})+)(\.\d*)?$`),
	',': regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([.'’\p{Zs}]\d{3})+(,\d*)?$`),
}

// missing matches what programs write where a value is absent or failed.
var missing = regexp.MustCompile(`(?i)^([+-]?(nan|inf|infinity)|n/?a|<na>|null|none|nil|missing|[-–—.?]+|#[A-Z/0]+[!?]?)$`)

func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
}

// parseNumber reads a trimmed cell. The value is finite.
func parseNumber(cell string, decimal byte) (value float64, isGrouped, ok bool) {
	if value, ok = parsePlain(cell, decimal); ok {
		return value, false, true
	}
	if strings.EqualFold(cell, "true") {
		return 1, false, true
	}
	if strings.EqualFold(cell, "false") {
		return 0, false, true
	}
	cell = strings.ReplaceAll(width.Fold.String(cell), "\u2212", "-") // East Asian keyboards type full-width digits.
	if isGrouped = grouped[decimal].MatchString(cell); isGrouped {
		cell = strings.Map(func(r rune) rune {
			if r == rune(decimal) || r == '-' || unicode.IsDigit(r) {
				return r
			}
			return -1
		}, cell)
	}
	value, ok = parsePlain(cell, decimal)
	return value, isGrouped, ok
}

// parsePlain leaves out what only Go takes for a number: hexadecimal, underscores, NaN and Inf.
func parsePlain(cell string, decimal byte) (float64, bool) {
	for _, c := range []byte(cell) {
		if (c < '0' || c > '9') && c != decimal && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	if strings.HasSuffix(cell, ",") { // That is a separator.
		return 0, false
	}
	if decimal != '.' {
		cell = strings.Replace(cell, string(decimal), ".", 1)
	}
	value, err := strconv.ParseFloat(cell, 64)
	return value, err == nil
}

// isNumber takes either decimal mark.
func isNumber(cell string) bool {
	_, _, ok := parseNumber(cell, '.')
	if !ok {
		_, _, ok = parseNumber(cell, ',')
	}
	return ok
}

// isWord reports whether a cell could be a name.
func isWord(cell string) bool { return cell != "" && !isNumber(cell) && !missing.MatchString(cell) }
