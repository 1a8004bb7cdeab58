package gpu

import (
	"fmt"
	"math"
	"slices"
)

const (
	guardSamples = 64
	// guardWord is a NaN, so that reading a guard spoils the result just as writing one spoils the guard.
	guardWord = 0x7fc0beef
)

func (b *backend) guardBytes() int64 {
	if b.guard {
		return 4 * guardSamples
	}
	return 0
}

func (buf *buffer) placeGuard() {
	if b := buf.owner; b.guard && b.err == nil {
		b.fail(b.queue.Write(buf.memory, int(buf.bytes/4), slices.Repeat([]float32{math.Float32frombits(guardWord)}, guardSamples)))
	}
}

// check fails the backend if a kernel has written to the buffer's padding or guard.
func (buf *buffer) check() {
	b, g := buf.owner, buf.grid
	if !b.guard || b.err != nil {
		return
	}
	end := int(buf.bytes / 4)
	all := make([]float32, end+guardSamples)
	if b.fail(b.queue.Read(buf.memory, 0, all)) {
		return
	}
	for i, value := range all {
		switch {
		case i >= end && math.Float32bits(value) != guardWord:
			b.fail(fmt.Errorf("a kernel wrote %v past the end of a buffer of %v, at +%d", value, buf.shape, i-end))
		case i < end && value != 0 && (i >= g.samples() || i%g.pitch >= g.width):
			b.fail(fmt.Errorf("a kernel left %v in the padding of a buffer of %v, at index %d", value, buf.shape, i))
		}
	}
}
