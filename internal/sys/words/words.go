// Package words helps messages read well.
package words

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// Count returns n with the phrase that agrees with it, such as "1 sample is" or "3 samples are".
func Count[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// Shape writes lengths as users do, such as "21x150x150".
func Shape(lengths []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(lengths), "[]"), " ", "x")
}

// Channel starts a message about one of so many channels. It is empty if there is only one.
func Channel(index, channels int) string {
	if channels == 1 {
		return ""
	}
	return fmt.Sprintf("channel %d: ", index)
}

// Strings returns the words of a string type as plain strings.
func Strings[T ~string](words []T) (texts []string) {
	for _, word := range words {
		texts = append(texts, string(word))
	}
	return texts
}

// OneLine keeps file names and header text from breaking a line, steering a terminal or spoiling XML.
func OneLine(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "?"), unicode.IsControl), " ")
}

var plainWord = regexp.MustCompile(`^[\w./:+,=@%-]+$`)

// ForShell quotes a word where a POSIX shell would otherwise change it.
func ForShell(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
