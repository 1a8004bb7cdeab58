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

// shrunk returns a length after so many halvings, rounding up.
func shrunk(length, halvings int) int { return (length + 1<<halvings - 1) >> halvings }

// readBitPlane returns four bits for each block of 2 x 2.
func readBitPlane(in *bitReader, rows, columns int) (blocks []byte, err error) {
	const plain, quadtree = 0, 15
	switch in.read(4) {
	case plain:
		blocks = make([]byte, shrunk(rows, 1)*shrunk(columns, 1))
		for i := range blocks {
			blocks[i] = byte(in.read(4))
		}
	case quadtree:
		blocks = []byte{readBlock(in)}
		for level := bits.Len(uint(max(rows, columns, 1)-1)) - 1; level >= 1; level-- {
			blocks = splitBlocks(blocks, shrunk(rows, level), shrunk(columns, level))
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
		row, from := split[y*columns:][:columns], blocks[y/2*shrunk(columns, 1):]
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
