package gpu

import (
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/gpufista/gpufista/gpu/internal/opencl"
	"github.com/gpufista/gpufista/internal/compute"
)

// maxSamples leaves an int index room to step past the end of a buffer.
const maxSamples = 1<<31 - 1<<24

// grid is the Grid of shape.cl.
type grid struct {
	channels, depth, height, width, pitch int
}

func (g grid) rows() int { return g.channels * g.depth * g.height }

// samples counts the padding too.
func (g grid) samples() int { return g.rows() * g.pitch }

// grid returns the layout of a buffer of this shape.
func (b *backend) grid(s compute.Shape) grid {
	return grid{s.Components, s.Depth, s.Height, s.Width, b.wholeVectors(s.Width)}
}

func (b *backend) wholeVectors(samples int) int { return ceilDiv(samples, b.lanes) * b.lanes }

func gridOf(buf compute.Buffer) grid { return buf.(*buffer).grid }

func ceilDiv(n, d int) int { return (n + d - 1) / d }

type buffer struct {
	owner *backend
	shape compute.Shape
	grid  grid
	bytes int64
	// memory is null once the buffer is released, or if it could not be had.
	memory opencl.Buffer
	// pages is nil where the driver owns the memory.
	pages *pages
}

func (buf *buffer) Shape() compute.Shape { return buf.shape }

func (buf *buffer) Release() {
	if buf.memory == 0 {
		return
	}
	buf.check()
	buf.owner.fail(buf.free())
}

func (buf *buffer) free() error {
	b, memory := buf.owner, buf.memory
	buf.memory = 0
	delete(b.buffers, buf)
	b.stats.LiveBuffers--
	b.stats.LiveBytes -= buf.bytes
	if buf.pages == nil {
		return memory.Release()
	}
	// Queued kernels may still use the pages. If the wait fails, keeping them is the safe course.
	if err := errors.Join(b.queue.Finish(), memory.Release()); err != nil {
		return err
	}
	return unmapPages(buf.pages.mapping)
}

// Bytes is the memory that a buffer of this shape takes. In the CPU shape one more vector follows the last row.
func (b *backend) Bytes(s compute.Shape) int64 {
	samples := b.grid(s).samples()
	if b.cpuShape {
		samples += b.lanes
	}
	return 4 * int64(max(1, samples))
}

// NewBuffer returns a buffer of zeros.
func (b *backend) NewBuffer(s compute.Shape) compute.Buffer {
	buf := &buffer{owner: b, shape: s, grid: b.grid(s), bytes: b.Bytes(s)}
	if b.fail(b.admit(buf.bytes)) || b.fail(buf.create(buf.bytes+b.guardBytes())) {
		return buf
	}
	b.buffers[buf] = struct{}{}
	b.stats.LiveBuffers++
	b.stats.LiveBytes += buf.bytes
	b.stats.PeakBytes = max(b.stats.PeakBytes, b.stats.LiveBytes)
	// Fresh pages are zero already. Elsewhere, zeroing also brings a late allocation forward to set-up.
	if buf.pages == nil {
		b.zero(buf)
	}
	buf.placeGuard()
	return buf
}

// zero clears a buffer with its padding. Like the allocation that it belongs to, it counts as no launch and no transfer.
func (b *backend) zero(buf *buffer) {
	stats, words := b.stats, int(buf.bytes/4)
	if b.cpuShape {
		// A processor copies zeros sooner than it builds a kernel.
		for first, chunk := range b.chunks(words) {
			clear(chunk)
			writeRaw(buf, first, chunk)
		}
	} else {
		b.sweep(b.kernel("runtime.cl", "zero"), grid{1, 1, 1, words, words}, written(buf))
	}
	b.stats = stats
}

func (buf *buffer) create(bytes int64) (err error) {
	b := buf.owner
	if buf.pages = b.newPages(bytes); buf.pages == nil {
		buf.memory, err = b.queue.NewBuffer(bytes)
		return err
	}
	if buf.memory, err = b.queue.NewBufferIn(buf.pages.samples); err != nil {
		return errors.Join(err, unmapPages(buf.pages.mapping))
	}
	return nil
}

func (b *backend) admit(bytes int64) error {
	size := func(n int64) string { return humanize.IBytes(uint64(n)) }
	switch {
	case bytes > b.device.MaxBuffer:
		return fmt.Errorf("%w: a buffer of %s is over the limit of %s for one",
			compute.ErrOutOfMemory, size(bytes), size(b.device.MaxBuffer))
	case b.stats.LiveBytes+bytes > b.device.Memory:
		return fmt.Errorf("%w: %s more on top of %s is over the limit of %s",
			compute.ErrOutOfMemory, size(bytes), size(b.stats.LiveBytes), size(b.device.Memory))
	}
	return nil
}

// usable fails the backend if the buffer is not one of its live ones.
func (b *backend) usable(buf *buffer) bool {
	if b.err == nil && (buf.memory == 0 || buf.owner != b) {
		b.fail(fmt.Errorf("a buffer of %v is released, or belongs to another device", buf.shape))
	}
	return b.err == nil
}

// copyBuffer queues a copy between two buffers of one shape.
func (b *backend) copyBuffer(dst, src compute.Buffer) {
	to, from := dst.(*buffer), src.(*buffer)
	if to.grid != from.grid {
		b.fail(fmt.Errorf("cannot copy a buffer of %v into one of %v", from.shape, to.shape))
	}
	if to != from && b.usable(to) && b.usable(from) && !b.fail(b.queue.Copy(to.memory, 0, from.memory, 0, to.bytes)) {
		b.queued(2 * to.bytes)
	}
}

func (b *backend) copyComponent(dst compute.Buffer, i int, src compute.Buffer, k int) {
	to, from := dst.(*buffer), src.(*buffer)
	bytes := 4 * int64(to.grid.samples()/to.grid.channels)
	if b.usable(to) && b.usable(from) && !b.fail(b.queue.Copy(to.memory, int64(i)*bytes, from.memory, int64(k)*bytes, bytes)) {
		b.queued(2 * bytes)
	}
}
