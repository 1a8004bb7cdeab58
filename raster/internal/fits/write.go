package fits

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

func create(path string, h format.Header, o format.Options) (format.Writer, error) {
	order := Order(h.Axes)
	if o.Partial != "" && begunInterleaved(o.Partial, h.Shape) {
		h.Meta.Cards, order = Renumber(h.Meta.Cards, order, unchanged(len(order))), unchanged(len(order))
	}
	h.Shape, h.Axes = grid.Permute(h.Shape, order), string(grid.Permute([]byte(h.Axes), order))
	w, err := flat.Create(path, o.Partial, planFile(h, o))
	if err != nil {
		return nil, err
	}
	return format.TransposedWriter{Writer: w, Order: order}, nil
}

func planFile(h format.Header, o format.Options) flat.Plan {
	width := h.Type.Size()
	plan := flat.Plan{Layout: flat.Layout{Shape: h.Shape, Width: width, BigEndian: true}}
	bitpix := 8 * width
	if h.Type.Kind() == sample.Float {
		bitpix = -bitpix
	}
	c := cards{
		valueCard("SIMPLE", "T", "conforms to the FITS standard"),
		valueCard("BITPIX", strconv.Itoa(bitpix), ""),
		valueCard("NAXIS", strconv.Itoa(len(h.Shape)), ""),
	}
	for i, length := range slices.Backward(h.Shape) {
		c = append(c, valueCard("NAXIS"+strconv.Itoa(len(h.Shape)-i), strconv.Itoa(length), ""))
	}
	if stored := storedTypes[bitpix]; stored != h.Type {
		zero := strconv.FormatFloat(signOffset(stored), 'f', 0, 64)
		c = append(c, valueCard("BSCALE", "1", ""), valueCard("BZERO", zero, "the samples are "+h.Type.String()))
		plan.Encode = func(samples []byte) { flipSigns(samples, width) }
	}
	c = slices.Concat(c, axesCards(h), h.Meta.Cards)
	for _, entry := range format.History(h, o) {
		c = append(c, historyCards(entry)...)
	}
	text := strings.Join(append(c, pad("END")), "")
	plan.Head = []byte(text + strings.Repeat(" ", int(padding(int64(len(text))))))
	plan.Offset, plan.Tail = int64(len(plan.Head)), make([]byte, padding(int64(h.Bytes())))
	return plan
}

func axesCards(h format.Header) (c cards) {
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
