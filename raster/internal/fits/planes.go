package fits

import (
	"math"
	"os"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// Order lists an image's axes in the order in which FITS stores them: colours are
// planes, along NAXIS3. The cards of a header number the axes so, wherever S is in memory.
func Order(axes string) []int {
	order := format.SamplesLast(axes)
	if last := len(order) - 1; last >= 2 && strings.Contains(axes, "S") {
		order[last-2], order[last-1], order[last] = order[last], order[last-2], order[last-1]
	}
	return order
}

func unchanged(rank int) []int { return Order(strings.Repeat("-", rank)) }

// Renumber corrects a header whose cards take an array's axes in the order from, for the order to.
func Renumber(header []string, from, to []int) []string {
	order := make([]int, len(to))
	for i, axis := range to {
		order[i] = slices.Index(from, axis)
	}
	return transpose(header, order)
}

// guessAxes names the axes of an image whose header does not.
func guessAxes(shape []int, c cards) string {
	third := slices.ContainsFunc([]string{"CTYPE3", "CUNIT3"}, func(key string) bool { return c.text(key) != "" }) ||
		slices.ContainsFunc([]string{"CDELT3", "CD3_3"}, func(key string) bool { return c.real(key, 1) != 1 })
	switch {
	case len(shape) == 3 && shape[0] == 3 && min(shape[1], shape[2]) > 3 && (!third || c.text("CTYPE3") == "RGB"):
		return "SYX"
	case c.has("CTYPE1") && len(shape) < format.MaxRank: // An axis with coordinates is no colour, even if its length is 3.
		return format.PlainAxes(len(shape))
	}
	return format.GuessAxes(shape)
}

// begunInterleaved reports whether partial holds work with the image's own order of axes, in
// which the first release stored colour. Such a file must be finished in that order.
func begunInterleaved(partial string, shape []int) bool {
	file, err := os.Open(partial)
	if err != nil {
		return false
	}
	defer file.Close()
	unit, err := readUnit(format.Input{ReaderAt: file, Size: math.MaxInt64}, 0)
	return err == nil && slices.Equal(unit.shape, shape) && !strings.HasSuffix(unit.text(keyAxes), "SYX")
}

// Value returns the value of a header's card, without its quotes.
func Value(header []string, key string) (value string, ok bool) {
	c := cards(header)
	return c.text(key), c.has(key)
}

// Without returns a header less the cards with these keywords.
func Without(header, keys []string) []string {
	return cards(header).without(func(key string) bool { return slices.Contains(keys, key) })
}
