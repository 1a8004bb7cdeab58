package gpu

// How an operation is written.
//
// It names a kernel and launches it. Neither step returns an error: the first failure
// sticks, and later calls do nothing.
//
//	k := b.kernel("probe.cl", "triad")
//	b.sweep(k, gridOf(x), written(dst), x, y, 0.5)
//
//	k = b.kernel("vector.cl", "inner_product")
//	b.reduce(k, sumsInto(&product), gridOf(x), x, y)
//
// Kernels with a traversal of their own use launch, or reduce with b.sumGroups groups.
//
// The arguments follow the kernel's parameters, in order:
//
//	compute.Buffer, *buffer    a global pointer that is read; nil is a null pointer
//	written(buf), updated(buf) one that is written, or both read and written
//	int, bool                  int
//	float64                    float
//	int32, uint32, float32     the same
//	grid, structs and arrays   a struct by value, with its numbers in order and without its buffers
//	localBytes(n)              local memory for the group
//	localBytesPerItem(n)       the same, times the group's size

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

const (
	// cpuShare is the least work, in samples, that is worth waking another core for.
	cpuShare = 1 << 13
	// gpuGroupsPerUnit fills a compute unit several times over; beyond it, work-items loop.
	gpuGroupsPerUnit = 64

	// launchBytesPerUnit keeps a launch far from a display's watchdog, which strikes after about 2 s. A compute unit
	// that moves only 1 GB/s takes 67 ms over it.
	launchBytesPerUnit = 64 << 20

	// The host waits once this much is queued, so that it never runs far ahead of an interruption.
	maxQueuedLaunches = 256
	maxQueuedBytes    = 4 << 30
	// Some drivers hold commands back until they are flushed.
	flushInterval = 16
)

// sweep launches a kernel that traverses g, its first parameter, with FOR_EACH_SAMPLE or FOR_EACH_PIXEL.
func (b *backend) sweep(k *kernel, g grid, args ...any) {
	groups := min(ceilDiv(g.samples(), b.groupSize), gpuGroupsPerUnit*b.device.ComputeUnits)
	if b.cpuShape {
		groups = min(ceilDiv(g.samples(), cpuShare), b.sumGroups)
	}
	b.launch(k, groups, b.groupSize, append([]any{g}, args...)...)
}

// groupSizeFor is the size that launch gives a group when asked for `preferred`, unless local memory
// for each item lowers it further. It is 1 in the CPU shape, and need not be a power of two.
func (b *backend) groupSizeFor(k *kernel, preferred int) int {
	if b.cpuShape {
		return 1
	}
	return max(1, min(preferred, b.device.MaxGroup, k.MaxGroup))
}

// launch queues a kernel over a one-dimensional range of groups, each as near the preferred size as
// the limits allow. No groups means no work. Every launch passes through here.
func (b *backend) launch(k *kernel, groups, preferredSize int, args ...any) {
	if b.err != nil || groups == 0 {
		return
	}
	touched := traffic(args)
	if err := b.enqueue(k, groups, preferredSize, args, touched); err != nil {
		b.fail(fmt.Errorf("kernel %s: %w", k.name, err))
		return
	}
	b.queued(touched)
}

func (b *backend) enqueue(k *kernel, groups, preferredSize int, args []any, touched int64) error {
	size, err := b.fitLocalMemory(k, b.groupSizeFor(k, preferredSize), args)
	switch {
	case err != nil:
		return err
	case b.rehearse != nil:
		b.rehearse(k.kernelKey)
		return nil
	case len(args) != k.Arguments:
		return fmt.Errorf("it takes %d arguments, not %d", k.Arguments, len(args))
	case groups < 0 || groups > maxSamples/size:
		return fmt.Errorf("%d groups of %d are more than an int can count", groups, size)
	}
	for i, arg := range args {
		if err := b.bind(k, i, arg, size); err != nil {
			return fmt.Errorf("argument %d: %w", i, err)
		}
	}
	if err = b.submit(k, groups, size, touched*max(k.slowness, 1)); errors.Is(err, driver.InvalidExecutable) {
		k.program.evict()
	}
	return err
}

// submit queues a launch, and cuts a long one into slices of its groups. That changes no result: see shape.cl.
func (b *backend) submit(k *kernel, groups, size int, touched int64) error {
	if b.cpuShape || touched <= b.launchBytes || groups <= b.device.ComputeUnits {
		return b.queue.Launch(k.Kernel, groups, size)
	}
	// A slice that left compute units idle would be no shorter.
	share := max(ceilDiv(groups, int(touched/b.launchBytes)+1), b.device.ComputeUnits)
	for first := 0; first < groups; first += share {
		// The watchdog times all that is sent together.
		if err := cmp.Or(b.queue.LaunchSlice(k.Kernel, first, min(share, groups-first), groups, size), b.queue.Flush()); err != nil {
			return err
		}
	}
	return nil
}

// fitLocalMemory lowers a group's size until its local memory fits.
func (b *backend) fitLocalMemory(k *kernel, size int, args []any) (int, error) {
	fixed, perItem := k.LocalMemory, int64(0)
	for _, arg := range args {
		switch arg := arg.(type) {
		case localBytes:
			fixed += int64(arg)
		case localBytesPerItem:
			perItem += int64(arg)
		}
	}
	if fixed+perItem > b.device.LocalMemory {
		return 0, fmt.Errorf("it needs %d bytes of local memory, and the device has %d", fixed+perItem, b.device.LocalMemory)
	}
	if perItem > 0 {
		size = min(size, int((b.device.LocalMemory-fixed)/perItem))
	}
	return size, nil
}

// backlog is the work queued since the host last waited.
type backlog struct {
	launches int
	bytes    int64
}

// queued counts a command, and keeps the queue short.
func (b *backend) queued(touched int64) {
	b.stats.Launches++
	b.stats.BytesTouched += touched
	b.backlog.launches++
	b.backlog.bytes += touched
	switch {
	case b.backlog.launches >= maxQueuedLaunches || b.backlog.bytes >= maxQueuedBytes:
		b.stats.Waits++
		b.finish()
	case b.backlog.launches%flushInterval == 0 || b.backlog.bytes/b.launchBytes > (b.backlog.bytes-touched)/b.launchBytes:
		b.fail(b.queue.Flush())
	}
}

func (b *backend) finish() {
	b.backlog = backlog{}
	if b.err == nil {
		b.fail(b.queue.Finish())
	}
}
