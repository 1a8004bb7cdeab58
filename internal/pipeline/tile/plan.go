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

func (p Plan) core(tile int) volume.Box {
	var b volume.Box
	for axis := 2; axis >= 0; axis-- {
		count := p.Grid()[axis]
		b.Min[axis] = tile % count * p.Core[axis]
		b.Max[axis] = min(b.Min[axis]+p.Core[axis], p.Extent[axis])
		tile /= count
	}
	return b
}

// tileAt returns the tile whose core holds a point.
func (p Plan) tileAt(point [3]int) int {
	tile := 0
	for axis, count := range p.Grid() {
		tile = tile*count + point[axis]/p.Core[axis]
	}
	return tile
}

// tilesIn lists the tiles whose cores meet a box.
func (p Plan) tilesIn(b volume.Box) []int {
	var cells volume.Box
	for axis, side := range p.Core {
		cells.Min[axis], cells.Max[axis] = b.Min[axis]/side, ceilDiv(b.Max[axis], side)
	}
	var tiles []int
	for c := range cells.Points() {
		tiles = append(tiles, p.tileAt([3]int{c[0] * p.Core[0], c[1] * p.Core[1], c[2] * p.Core[2]}))
	}
	return tiles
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
