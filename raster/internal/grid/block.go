package grid

import (
	"slices"

	"golang.org/x/sync/errgroup"
)

// Block is a row-major array of samples placed at Origin in a larger one.
type Block struct {
	Data         []byte
	Origin, Size []int
}

// Whole returns the block that covers a whole array.
func Whole(data []byte, shape []int) Block {
	return Block{Data: data, Origin: make([]int, len(shape)), Size: shape}
}

// Intersect returns the region that two blocks have in common, with no Data.
func Intersect(a, b Block) Block {
	common := Block{Origin: make([]int, len(a.Size)), Size: make([]int, len(a.Size))}
	for axis := range common.Size {
		first := max(a.Origin[axis], b.Origin[axis])
		end := min(a.Origin[axis]+a.Size[axis], b.Origin[axis]+b.Size[axis])
		common.Origin[axis], common.Size[axis] = first, max(end-first, 0)
	}
	return common
}

// Zeroed returns the same region with new samples of width bytes each.
func (b Block) Zeroed(width int) Block {
	b.Data = make([]byte, Count(b.Size)*width)
	return b
}

// Permuted returns the region with axis order[i] in place i, and no Data.
func (b Block) Permuted(order []int) Block {
	return Block{Origin: Permute(b.Origin, order), Size: Permute(b.Size, order)}
}

// Copy copies the samples, of width bytes each, that two blocks have in common.
func Copy(dst, src Block, width int) {
	common := Intersect(dst, src)
	origin, size := common.Origin, common.Size
	if Count(size) == 0 {
		return
	}
	outer := len(size) - 1
	for outer > 0 && size[outer] == dst.Size[outer] && size[outer] == src.Size[outer] {
		outer--
	}
	dstStrides, srcStrides := Strides(dst.Size), Strides(src.Size)
	dstBase := origin[outer]*dstStrides[outer] - Offset(dst.Origin[:outer+1], dstStrides)
	srcBase := origin[outer]*srcStrides[outer] - Offset(src.Origin[:outer+1], srcStrides)
	run := Count(size[outer:]) * width
	for index := range Indices(origin[:outer], size[:outer]) {
		to, from := (dstBase+Offset(index, dstStrides))*width, (srcBase+Offset(index, srcStrides))*width
		copy(dst.Data[to:to+run], src.Data[from:from+run])
	}
}

// Chunks cuts an array into blocks of this size, which overhang its far edges.
type Chunks []int

// At returns the region of the chunk with that index.
func (c Chunks) At(index []int) Block {
	origin := make([]int, len(c))
	for axis, side := range c {
		origin[axis] = index[axis] * side
	}
	return Block{Origin: origin, Size: c}
}

// Touching returns the first index and the counts of the chunks that a region touches.
func (c Chunks) Touching(region Block) (first, counts []int) {
	for axis, side := range c {
		start := region.Origin[axis]
		first, counts = append(first, start/side), append(counts, (start+region.Size[axis]-1)/side-start/side+1)
	}
	return first, counts
}

// Each visits the chunks that a region touches, up to workers of them at once.
func (c Chunks) Each(region Block, workers int, visit func(index []int) error) error {
	var group errgroup.Group
	group.SetLimit(workers)
	for index := range Indices(c.Touching(region)) {
		index := slices.Clone(index)
		group.Go(func() error { return visit(index) })
	}
	return group.Wait()
}
