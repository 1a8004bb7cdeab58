package tile

import "github.com/gpufista/gpufista/internal/volume"

// Plan is the grid of tiles that all parts of a job share, in samples of the data.
type Plan struct {
	Extent [3]int `json:"extent"`
	// Core is what a tile writes. Those at the far edges may be smaller.
	Core [3]int `json:"core"`
	// Chunk divides Core, and suits a chunked file.
	Chunk [3]int `json:"chunk"`
	// Halos holds the overlap of the first round and of those that follow. The last one repeats.
	Halos [][3]int `json:"halos"`
}

// Grid counts the tiles along each axis.
func (p Plan) Grid() [3]int {
	return [3]int{ceilDiv(p.Extent[0], p.Core[0]), ceilDiv(p.Extent[1], p.Core[1]), ceilDiv(p.Extent[2], p.Core[2])}
}

// Tiles counts the tiles of one part.
func (p Plan) Tiles() int { return volume.Count(p.Grid()) }

// Halo is the overlap in a round.
func (p Plan) Halo(round int) [3]int { return p.Halos[min(round, len(p.Halos)-1)] }

// cell is a tile's place in the grid.
func (p Plan) cell(tile int) [3]int {
	grid := p.Grid()
	return [3]int{tile / grid[2] / grid[1], tile / grid[2] % grid[1], tile % grid[2]}
}

// tileAt is the inverse of cell, and -1 outside the grid.
func (p Plan) tileAt(cell [3]int) int {
	grid := p.Grid()
	if !(volume.Box{Max: grid}).Holds(cell) {
		return -1
	}
	return (cell[0]*grid[1]+cell[1])*grid[2] + cell[2]
}

func (p Plan) core(tile int) volume.Box { return gridCell(p.cell(tile), p.Core, p.Extent) }

// neighbour returns the tile so many steps along an axis, or -1.
func (p Plan) neighbour(tile, axis, steps int) int {
	return p.tileAt(volume.Moved(p.cell(tile), axis, steps))
}

// tilesIn lists the tiles whose cores meet a box.
func (p Plan) tilesIn(b volume.Box) (tiles []int) {
	var cells volume.Box
	for axis, side := range p.Core {
		cells.Min[axis], cells.Max[axis] = b.Min[axis]/side, ceilDiv(b.Max[axis], side)
	}
	for cell := range cells.Points() {
		tiles = append(tiles, p.tileAt(cell))
	}
	return tiles
}

// gridCell is one of the boxes with these sides that cover an extent.
func gridCell(cell, sides, extent [3]int) volume.Box {
	corner := [3]int{cell[0] * sides[0], cell[1] * sides[1], cell[2] * sides[2]}
	return volume.BoxAt(corner, sides).Intersect(volume.Box{Max: extent})
}

// valid catches a damaged plan before it is used to index anything.
func (p Plan) valid() bool {
	ok := len(p.Halos) > 0
	for axis := range 3 {
		ok = ok && min(p.Extent[axis], p.Core[axis], p.Chunk[axis]) > 0
		for _, halo := range p.Halos {
			ok = ok && halo[axis] >= min(1, p.Extent[axis]-1)
		}
	}
	return ok
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
func roundUp(a, b int) int { return ceilDiv(a, b) * b }
