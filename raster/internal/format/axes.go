package format

import (
	"slices"
	"strings"
)

// MaxRank is the number of axis letters.
const MaxRank = 6

// ValidAxes reports whether axes names rank axes with distinct known letters.
func ValidAxes(axes string, rank int) bool {
	for i := range len(axes) {
		if strings.IndexByte("TCZYXS", axes[i]) < 0 || strings.IndexByte(axes, axes[i]) != i {
			return false
		}
	}
	return len(axes) == rank
}

// AxisOrder returns the place in from of each letter of to. It fails unless they are the same letters.
func AxisOrder(from, to string) (order []int, ok bool) {
	for i := range len(to) {
		order = append(order, strings.IndexByte(from, to[i]))
	}
	return order, ValidAxes(to, len(from)) && !slices.Contains(order, -1)
}

// PlainAxes names the axes of an array that has no colour, or returns "" if there are too many.
func PlainAxes(rank int) string {
	if names := []string{"", "X", "YX", "ZYX", "TZYX", "TCZYX"}; rank < len(names) {
		return names[rank]
	}
	return ""
}

// GuessAxes names the axes of a bare array. A last axis of three is colour if
// the two before it are longer.
func GuessAxes(shape []int) string {
	n := len(shape)
	if n == MaxRank || n >= 3 && shape[n-1] == 3 && shape[n-2] > 3 && shape[n-3] > 3 {
		return PlainAxes(n-1) + "S"
	}
	return PlainAxes(n)
}

// SamplesLast returns the order of axes that moves S to the end.
func SamplesLast(axes string) []int {
	var order []int
	for i := range len(axes) {
		if axes[i] != 'S' {
			order = append(order, i)
		}
	}
	if s := strings.IndexByte(axes, 'S'); s >= 0 {
		order = append(order, s)
	}
	return order
}
