package volume

import "math"

// Blocks numbers the block that holds each place along an axis. The numbers do not fall as the place rises.
type Blocks func(axis, at int) int

// BlocksOf returns a regular grid that has a corner at the point 0.
func BlocksOf(sides [3]int) Blocks {
	return func(axis, at int) int { return int(math.Floor(float64(at) / float64(sides[axis]))) }
}

// BlockMeans averages value(i) over each block of each component, where i indexes the finite samples of m. A block that
// has none is NaN. The result is placed by the blocks' numbers.
func (m Image) BlockMeans(blocks Blocks, value func(i int) float64) Image {
	box := m.Box()
	var grid Box
	for axis := range 3 {
		grid.Min[axis], grid.Max[axis] = blocks(axis, box.Min[axis]), blocks(axis, box.Max[axis]-1)+1
	}
	columns := make([]int, m.Shape.Width)
	for x := range columns {
		columns[x] = blocks(2, box.Min[2]+x)
	}
	means := NewAt(grid, m.Shape.Components)
	counts := make([]int32, len(means.Data))
	m.Visit(box, func(c int, p [3]int, row []float64) {
		first, blockRow := m.Index(c, p), means.Index(c, [3]int{blocks(0, p[0]), blocks(1, p[1]), 0})
		for x, v := range row {
			if Finite(v) {
				means.Data[blockRow+columns[x]] += value(first + x)
				counts[blockRow+columns[x]]++
			}
		}
	})
	for i, count := range counts {
		means.Data[i] /= float64(count)
	}
	return means
}
