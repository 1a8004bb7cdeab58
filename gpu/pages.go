package gpu

import (
	"unsafe"

	"github.com/gpufista/gpufista/internal/sys/parallel"
)

const (
	hugePage = 2 << 20
	// Buffers that all began on a huge page would compete for the same cache sets, so each begins a
	// little further in. The stride keeps the alignment of 1 KiB that drivers like.
	staggerStride = 17 << 10
	staggerSteps  = 15
)

// pages is the memory of a large buffer on a CPU. Taking it from the system ourselves brings huge
// pages, zeros that need no filling, and transfers without a copy.
type pages struct {
	mapping []byte
	samples []float32
}

// newPages returns nil where the driver's own memory serves as well.
func (b *backend) newPages(bytes int64) *pages {
	if d := b.device; !d.CPU || d.GPU || !d.SharesMemory || bytes < hugePage/2 {
		return nil
	}
	b.staggered++
	offset := b.staggered % staggerSteps * staggerStride
	mapping, aligned := mapPages(offset + int(bytes))
	if mapping == nil {
		return nil
	}
	return &pages{mapping, unsafe.Slice((*float32)(unsafe.Pointer(&aligned[offset])), bytes/4)}
}

// visit waits for the device, then shares a buffer's pages out among so many workers, each chunk with its
// first index. It returns the bytes visited.
func (buf *buffer) visit(workers int, each func(first int, chunk []float32)) int64 {
	b, samples := buf.owner, buf.pages.samples[:buf.grid.samples()]
	share := max(stagingSamples, ceilDiv(len(samples), workers))
	b.backlog = backlog{}
	b.fail(b.queue.Visit(buf.memory, samples, func() {
		parallel.Ranges(len(samples), share, func(lo, hi int) { each(lo, samples[lo:hi]) })
	}))
	return 4 * int64(len(samples))
}
