package fits

import (
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

func create(h format.Header, o format.Options) (format.Writer, error) {
	order := Order(h.Axes)
	if o.Partial != "" && begunInterleaved(o.Partial, h.Shape) {
		interleaved := grid.Identity(len(order))
		h.Meta.Cards, order = Cards(h.Meta.Cards).Renumber(order, interleaved), interleaved
	}
	h = h.Permuted(order)
	w, err := flat.Create(h, o, layoutOf(h, o))
	if err != nil {
		return nil, err
	}
	return format.TransposedWriter{Writer: w, Order: order}, nil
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

func layoutOf(h format.Header, o format.Options) flat.Layout {
	width := h.Type.Size()
	layout := flat.Layout{BigEndian: true, Tail: make([]byte, padding(int64(h.Bytes())))}
	bitpix := 8 * width
	if h.Type.Kind() == sample.Float {
		bitpix = -bitpix
	}
	c := Cards{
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
		layout.Encode = func(samples []byte) { flipSigns(samples, width) }
	}
	c = slices.Concat(c, axesCards(h), h.Meta.Cards)
	for _, entry := range format.History(h, o) {
		c = append(c, historyCards(entry)...)
	}
	text := strings.Join(append(c, pad("END")), "")
	layout.Head = []byte(text + strings.Repeat(" ", int(padding(int64(len(text))))))
	return layout
}
