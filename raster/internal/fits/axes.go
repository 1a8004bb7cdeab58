package fits

import (
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// The keywords in which we record what FITS has no place for.
const (
	keyAxes    = "GFAXES"
	keyAlpha   = "GFALPHA"
	keySpacing = "GFSPACE" // followed by Z, Y or X
	keyUnit    = "GFUNIT"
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

// guessAxes names the axes of an image whose header does not.
func guessAxes(shape []int, c Cards) string {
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

func describeAxes(h *format.Header, c Cards) {
	rank := len(h.Shape)
	switch axes := c.text(keyAxes); {
	case format.ValidAxes(axes, rank):
		h.Axes, h.Alpha = axes, c.text(keyAlpha) == "T"
	case rank == 2:
		h.Axes = "YX"
	case rank <= format.MaxRank:
		h.Axes, h.AxesGuessed = guessAxes(h.Shape, c), true
	}
	for i, letter := range "ZYX" {
		h.Spacing[i] = max(c.real(keySpacing+string(letter), 0), 0)
	}
	h.Unit = format.UnescapeUnicode(c.text(keyUnit))
}

func axesCards(h format.Header) (c Cards) {
	if h.Axes != "YX" && (!h.AxesGuessed || h.Axes != guessAxes(h.Shape, h.Meta.Cards)) {
		c = append(c, valueCard(keyAxes, quote(h.Axes), "meaning of the axes, NAXIS1 last"))
		if h.Alpha {
			c = append(c, valueCard(keyAlpha, "T", "the last colour sample is opacity"))
		}
	}
	for i, letter := range "ZYX" {
		if h.Spacing[i] != 0 {
			c = append(c, valueCard(keySpacing+string(letter), formatReal(h.Spacing[i]), "distance between samples"))
		}
	}
	if h.Unit != "" {
		c = append(c, valueCard(keyUnit, quote(h.Unit), "unit of "+keySpacing))
	}
	return c
}
