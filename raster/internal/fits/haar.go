package fits

import "math/bits"

// haar is the H-transform of a tile: a Haar transform in integers that can be undone exactly. At each
// level a block of 2 x 2 has a sum, a slope across, a slope down and a twist, in that order.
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
		rows, columns := shrunk(h.height, level), shrunk(h.width, level)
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
		line[i] = values[(i/2+i%2*shrunk(len(line), 1))*stride]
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
	sum, across, down, twist := c[0][0], roundTo(c[0][1], 2*unit), roundTo(c[1][0], 2*unit), roundTo(c[1][1], unit)
	low := twist & unit
	across, down = towardsZero(across, low), towardsZero(down, low)
	if high := (twist ^ across ^ down) & (2 * unit); low == 0 {
		sum = towardsZero(sum, high)
	} else {
		sum += low - high
	}
	c = [2][2]int64{
		{sum - down - across + twist, sum - down + across - twist},
		{sum + down - across - twist, sum + down + across + twist},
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
