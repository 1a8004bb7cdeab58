package fits

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// Cards is a header: lines of 80 printable characters, without END.
type Cards []string

func keyword(card string) string { return strings.TrimSpace(card[:8]) }

// split returns a card's value, as it is written, and its comment.
func split(card string) (value, comment string, ok bool) {
	if card[8] != '=' {
		return "", "", false
	}
	quoted := false
	for i := 9; i < len(card); i++ {
		if card[i] == '\'' {
			quoted = !quoted
		} else if card[i] == '/' && !quoted {
			return strings.TrimSpace(card[9:i]), strings.TrimSpace(card[i+1:]), true
		}
	}
	return strings.TrimSpace(card[9:]), "", true
}

func (c Cards) index(key string) int {
	return slices.IndexFunc(c, func(card string) bool { return keyword(card) == key })
}

func (c Cards) has(key string) bool { return c.index(key) >= 0 }

// text returns a value without its quotes, or "" if there is none.
func (c Cards) text(key string) string {
	i := c.index(key)
	if i < 0 {
		return ""
	}
	value, _, _ := split(c[i])
	if len(value) >= 2 && value[0] == '\'' {
		return strings.TrimRight(strings.ReplaceAll(value[1:len(value)-1], "''", "'"), " ")
	}
	return value
}

// Value returns the value of a card, without its quotes.
func (c Cards) Value(key string) (value string, ok bool) { return c.text(key), c.has(key) }

// invalid reports a keyword whose value is missing or impossible.
func (c Cards) invalid(key string) error { return format.Invalidf("%s is %q", key, c.text(key)) }

func parseReal(text string) (float64, bool) {
	x, err := strconv.ParseFloat(strings.Replace(strings.ToUpper(text), "D", "E", 1), 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

func (c Cards) real(key string, fallback float64) float64 {
	if x, ok := parseReal(c.text(key)); ok {
		return x
	}
	return fallback
}

func (c Cards) integer(key string, fallback int) int {
	if n, err := strconv.Atoi(c.text(key)); err == nil {
		return n
	}
	return fallback
}

// lengths returns the values of key1, key2 and so on, in the order of a shape.
func (c Cards) lengths(key string) ([]int, error) {
	const maxAxes = 999
	rank := c.integer(key, -1)
	if rank < 0 || rank > maxAxes {
		return nil, c.invalid(key)
	}
	shape := make([]int, rank)
	for i := range shape {
		numbered := key + strconv.Itoa(rank-i)
		if shape[i] = c.integer(numbered, -1); shape[i] < 0 {
			return nil, c.invalid(numbered)
		}
	}
	return shape, nil
}

// Without returns the cards that drop does not pick. A long string's CONTINUE
// cards go with their first.
func (c Cards) Without(drop func(key string) bool) (kept Cards) {
	dropping := false
	for _, card := range c {
		key := keyword(card)
		if key != "CONTINUE" {
			dropping = drop(key)
		}
		if !dropping {
			kept = append(kept, card)
		}
	}
	return kept
}

// valueCard formats a value in the fixed format, where it fits.
func valueCard(key, value, comment string) string {
	card := fmt.Sprintf("%-8s= %20s", key, value)
	if strings.HasPrefix(value, "'") {
		card = fmt.Sprintf("%-8s= %-20s", key, value)
	}
	if comment != "" {
		card += " / " + comment
	}
	return pad(card)
}

func pad(card string) string { return fmt.Sprintf("%-80.80s", card) }

func formatReal(x float64) string {
	text := strconv.FormatFloat(x, 'G', -1, 64)
	if mantissa, _, _ := strings.Cut(text, "E"); !strings.Contains(mantissa, ".") {
		return mantissa + ".0" + text[len(mantissa):]
	}
	return text
}

// quote returns text as a string value, cut to what one card holds.
func quote(text string) string {
	const room = cardBytes - len("KEYWORD = ''")
	text = format.EscapeUnicode(text)
	for len(text)+strings.Count(text, "'") > room {
		text = text[:len(text)-1]
	}
	return fmt.Sprintf("'%-8s'", strings.ReplaceAll(text, "'", "''"))
}

// historyCards wraps text, between words where it can.
func historyCards(text string) (c Cards) {
	const room = cardBytes - len("HISTORY ")
	for text = format.EscapeUnicode(text); text != ""; {
		n := min(len(text), room)
		if space := strings.LastIndexByte(text[:min(len(text), room+1)], ' '); len(text) > room && space > 0 {
			n = space
		}
		c, text = append(c, pad("HISTORY "+text[:n])), strings.TrimPrefix(text[n:], " ")
	}
	return c
}
