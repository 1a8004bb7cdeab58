package fits

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/gpufista/gpufista/raster/internal/sample"
)

// H-compress (White, 1992; FITS 4.0, section 10.4.4) divides the coefficients of a Haar transform by a
// scale, and codes each bit plane of their four quadrants as a quadtree. The signs come last.

// hHeader opens a tile.
type hHeader struct {
	Magic                uint16
	Height, Width, Scale int32
	Sum                  int64
	Planes               [3]uint8 // of the first quadrant, of the next two, and of the last
}

// decodeHCompress returns n 32-bit integers in the machine's byte order.
func decodeHCompress(coded []byte, n int, smooth bool) ([]byte, error) {
	var head hHeader
	used, err := binary.Decode(coded, binary.BigEndian, &head)
	height, width := int(head.Height), int(head.Width)
	if err != nil || head.Magic != 0xdd99 || height < 1 || height*width != n || max(head.Planes[0], head.Planes[1], head.Planes[2]) > 62 {
		return nil, fmt.Errorf("the tile has no H-compress header for %d pixels", n)
	}
	memory, err := sample.Allocate(8 * n)
	if err != nil {
		return nil, err
	}
	h := haar{sample.View[int64](memory), height, width}
	if err := h.readCoefficients(&bitReader{rest: coded[used:]}, head.Planes); err != nil {
		return nil, err
	}
	h.values[0] = head.Sum
	slack := int64(0)
	if head.Scale > 1 {
		for i := range h.values {
			h.values[i] *= int64(head.Scale)
		}
		if smooth {
			slack = int64(head.Scale / 2)
		}
	}
	h.invert(slack)
	pixels := make([]int32, n)
	for i, v := range h.values {
		pixels[i] = int32(min(max(v, math.MinInt32), math.MaxInt32))
	}
	return sample.Bytes(pixels), nil
}

func (h haar) readCoefficients(in *bitReader, planes [3]uint8) error {
	top, left := (h.height+1)/2, (h.width+1)/2
	for quadrant := range 4 {
		down, across := quadrant/2, quadrant%2
		rows, columns := (h.height+1-down)/2, (h.width+1-across)/2
		for bit := int(planes[down+across]) - 1; bit >= 0; bit-- {
			blocks, err := readBitPlane(in, rows, columns)
			if err != nil {
				return err
			}
			for i, set := range splitBlocks(blocks, rows, columns) {
				if set != 0 {
					h.values[(down*top+i/columns)*h.width+across*left+i%columns] |= 1 << bit
				}
			}
		}
	}
	if in.read(4) != 0 {
		return errors.New("the H-compress code has no end mark")
	}
	in.read(in.held % 8)
	for i, v := range h.values {
		if v != 0 && in.read(1) == 1 {
			h.values[i] = -v
		}
	}
	if in.overrun {
		return errHCompressShort
	}
	return nil
}

var errHCompressShort = errors.New("the H-compress code ends too soon")

// halved returns a length after so many halvings, rounding up.
func halved(length, halvings int) int { return (length + 1<<halvings - 1) >> halvings }

// readBitPlane returns four bits for each block of 2 x 2.
func readBitPlane(in *bitReader, rows, columns int) (blocks []byte, err error) {
	const plain, quadtree = 0, 15
	switch in.read(4) {
	case plain:
		blocks = make([]byte, halved(rows, 1)*halved(columns, 1))
		for i := range blocks {
			blocks[i] = byte(in.read(4))
		}
	case quadtree:
		blocks = []byte{readBlock(in)}
		for level := bits.Len(uint(max(rows, columns, 1)-1)) - 1; level >= 1; level-- {
			blocks = splitBlocks(blocks, halved(rows, level), halved(columns, level))
			for i := len(blocks) - 1; i >= 0; i-- {
				if blocks[i] != 0 {
					blocks[i] = readBlock(in)
				}
			}
		}
	default:
		return nil, errors.New("an H-compress bit plane is of no known kind")
	}
	if in.overrun {
		return nil, errHCompressShort
	}
	return blocks, nil
}

// splitBlocks spreads the four bits of each block, highest first, over its 2 x 2 places.
func splitBlocks(blocks []byte, rows, columns int) []byte {
	split := make([]byte, rows*columns)
	for y := range rows {
		row, from := split[y*columns:][:columns], blocks[y/2*halved(columns, 1):]
		for x := range row {
			row[x] = from[x/2] >> (3 - y%2*2 - x%2) & 1
		}
	}
	return split
}

// blockCodes lists the blocks in the order of their canonical Huffman codes, of 3, 4, 5 and 6 bits.
var blockCodes = [][]byte{{1, 2, 4, 8}, {3, 5, 10, 12, 15}, {6, 7, 9, 11, 13}, {0, 14}}

func readBlock(in *bitReader) byte {
	rank := in.read(3)
	for _, blocks := range blockCodes[:3] {
		if int(rank) < len(blocks) {
			return blocks[rank]
		}
		rank = (rank-uint32(len(blocks)))<<1 | in.read(1)
	}
	return blockCodes[3][rank]
}

// haar is the H-transform of a tile: a Haar transform in integers that can be undone exactly. At each
// level a block of 2 x 2 has a sum and a horizontal, a vertical and a diagonal difference, in that order.
type haar struct {
	values        []int64
	height, width int
}

// invert turns the coefficients into pixels. With slack, each difference may move that far towards a smoother picture.
func (h haar) invert(slack int64) {
	levels := bits.Len(uint(max(h.height, h.width) - 1))
	if levels == 0 {
		return
	}
	h.values[0] = roundTo(h.values[0], 2<<levels)
	line := make([]int64, max(h.height, h.width))
	for level := levels - 1; level >= 0; level-- {
		rows, columns := halved(h.height, level), halved(h.width, level)
		for y := range rows {
			interleaveHalves(h.values[y*h.width:], 1, line[:columns])
		}
		for x := range columns {
			interleaveHalves(h.values[x:], h.width, line[:rows])
		}
		if slack > 0 {
			h.smooth(rows, columns, slack)
		}
		for y := 0; y < rows; y += 2 {
			for x := 0; x < columns; x += 2 {
				h.expand(y*h.width+x, min(rows-y, 2), min(columns-x, 2), level)
			}
		}
	}
}

// interleaveHalves moves the first half of a line to its even places, and the second to the odd.
func interleaveHalves(values []int64, stride int, line []int64) {
	for i := range line {
		line[i] = values[(i/2+i%2*halved(len(line), 1))*stride]
	}
	for i, v := range line {
		values[i*stride] = v
	}
}

// roundTo returns the nearest multiple of a power of two, with halves away from zero.
func roundTo(v, step int64) int64 {
	if v < 0 && step > 1 {
		v--
	}
	return (v + step/2) & -step
}

// expand replaces a block's coefficients by its four sums of the next level. A block at the edge has fewer.
func (h haar) expand(at, rows, columns, level int) {
	var c [2][2]int64
	for y := range rows {
		copy(c[y][:columns], h.values[at+y*h.width:])
	}
	// The transform drops low bits of the sum and the slopes, which the parities of the others give back.
	unit := int64(1) << level
	sum, across, down, diagonal := c[0][0], roundTo(c[0][1], 2*unit), roundTo(c[1][0], 2*unit), roundTo(c[1][1], unit)
	low := diagonal & unit
	across, down = towardsZero(across, low), towardsZero(down, low)
	if high := (diagonal ^ across ^ down) & (2 * unit); low == 0 {
		sum = towardsZero(sum, high)
	} else {
		sum += low - high
	}
	c = [2][2]int64{
		{sum - down - across + diagonal, sum - down + across - diagonal},
		{sum + down - across - diagonal, sum + down + across + diagonal},
	}
	shift := 1
	if level == 0 {
		shift = 2
	}
	for y := range rows {
		for x := range columns {
			h.values[at+y*h.width+x] = c[y][x] >> shift
		}
	}
}

func towardsZero(v, by int64) int64 {
	if v < 0 {
		return v + by
	}
	return v - by
}

// smooth moves each block's differences towards those that its neighbours' sums suggest, as far as
// the picture stays monotone between them.
func (h haar) smooth(rows, columns int, slack int64) {
	v, w := h.values, h.width
	nudge := func(at int, wanted, least, most, scale int64) {
		if least < most {
			v[at] += min(max((min(max(wanted, least), most)-v[at]*scale)/scale, -slack), slack)
		}
	}
	slope := func(at, step int) {
		before, after := v[at]-v[at-2*step], v[at+2*step]-v[at]
		nudge(at+step, before+after, 4*min(max(before, after), 0), 4*max(min(before, after), 0), 8)
	}
	for y := 0; y < rows; y += 2 {
		for x := 0; x < columns; x += 2 {
			at, innerY, innerX := y*w+x, y > 0 && y+2 < rows, x > 0 && x+2 < columns
			if innerY {
				slope(at, w)
			}
			if innerX {
				slope(at, 1)
			}
			if !innerY || !innerX {
				continue
			}
			var wanted, least, most int64
			for corner, sign := range [4][2]int{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}} {
				dy, dx := int64(sign[0]), int64(sign[1])
				rise := dy * dx * (v[at+2*sign[0]*w+2*sign[1]] - v[at])
				bySlopes := 2 * (dx*v[at+w] + dy*v[at+1])
				low, high := min(rise, 0)-bySlopes, max(rise, 0)-bySlopes
				if wanted += rise; corner == 0 {
					least, most = low, high
				}
				least, most = max(least, low), min(most, high)
			}
			nudge(at+w+1, wanted, 16*least, 16*most, 64)
		}
	}
}
