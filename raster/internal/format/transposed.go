package format

import (
	"slices"

	"github.com/gpufista/gpufista/raster/internal/grid"
)

// Transposed is a Reader whose axis i is axis Order[i] of another.
type Transposed struct {
	Reader
	Order []int
}

// Header describes the transposed image.
func (t Transposed) Header() Header {
	h := t.Reader.Header()
	h.Shape = grid.Permute(h.Shape, t.Order)
	if h.Axes != "" {
		h.Axes = string(grid.Permute([]byte(h.Axes), t.Order))
	}
	return h
}

// ReadRegion reads the matching stored region and transposes it.
func (t Transposed) ReadRegion(dst grid.Block) error {
	if slices.IsSorted(t.Order) {
		return t.Reader.ReadRegion(dst)
	}
	rank := len(t.Order)
	stored := grid.Block{Data: make([]byte, len(dst.Data)), Origin: make([]int, rank), Size: make([]int, rank)}
	for i, axis := range t.Order {
		stored.Origin[axis], stored.Size[axis] = dst.Origin[i], dst.Size[i]
	}
	if err := t.Reader.ReadRegion(stored); err != nil {
		return err
	}
	grid.Transpose(dst.Data, stored.Data, stored.Size, t.Order, len(dst.Data)/grid.Count(dst.Size))
	return nil
}

// TransposedWriter is a Writer for another, whose axis i is axis Order[i] of this one.
type TransposedWriter struct {
	Writer
	Order []int
}

// WriteRegion transposes a region and stores it.
func (t TransposedWriter) WriteRegion(src grid.Block) error {
	if slices.IsSorted(t.Order) {
		return t.Writer.WriteRegion(src)
	}
	data := make([]byte, len(src.Data))
	grid.Transpose(data, src.Data, src.Size, t.Order, len(data)/grid.Count(src.Size))
	return t.Writer.WriteRegion(grid.Block{Data: data, Origin: grid.Permute(src.Origin, t.Order), Size: grid.Permute(src.Size, t.Order)})
}
