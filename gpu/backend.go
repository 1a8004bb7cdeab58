package gpu

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/opencl"
)

// Options says how to open a device. The zero value takes the best device as it is.
type Options struct {
	Device Device
	Shape  KernelShape
	// Memory and MaxBuffer lower the device's limits on all buffers and on one, in bytes.
	Memory, MaxBuffer int64
	// MaxGroup lowers the device's limit on a work-group.
	MaxGroup int
	// Tuning replaces what is remembered for the device.
	Tuning Tuning
	// Guard follows each buffer with elements that no kernel may touch, and has Release check them
	// and the padding. It is for tests.
	Guard bool
}

// maxSumGroups bounds the work of a reduction's second stage.
const maxSumGroups = 1024

// Backend is an open device.
type Backend struct {
	// device holds the limits in force, which the options may have lowered.
	device Device
	queue  *opencl.Queue
	guard  bool

	cpuShape bool
	lanes    int
	// groupSize is the preferred size of a group in sweep and reduce: 1 in the CPU shape.
	groupSize int
	// sumGroups is the number of groups in every launch that has sums.
	sumGroups int

	programs map[programKey]program
	kernels  map[kernelKey]*kernel
	buffers  map[*buffer]struct{}
	// staggered counts the buffers made in huge pages.
	staggered int
	staging   []float32
	words     []uint32
	sums      pendingSums
	backlog   backlog

	stats compute.Stats
	err   error
}

var _ compute.Backend = (*Backend)(nil)

var errClosed = errors.New("the OpenCL device is closed")

// Open opens a device. It builds no kernel: each is built at its first use.
func Open(o Options) (*Backend, error) {
	d := o.Device
	if d == (Device{}) {
		devices, err := Devices()
		if err != nil {
			return nil, err
		}
		d = Ranked(devices)[0]
	}
	d.Memory, d.MaxGroup = lowered(d.Memory, o.Memory), max(1, lowered(d.MaxGroup, o.MaxGroup))
	shape := o.Shape.On(d)
	if shape == CPUShape && isLLVMpipe(d) {
		return nil, fmt.Errorf("%s cannot compile the cpu shape of the kernels: use the gpu shape", d.Name)
	}
	d.MaxBuffer = min(lowered(d.MaxBuffer, o.MaxBuffer), d.Memory, largestBuffer(d, shape))
	queue, err := opencl.NewQueue(d)
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", d.Name, err)
	}
	b := &Backend{
		device: d, queue: queue, guard: o.Guard,
		programs: map[programKey]program{}, kernels: map[kernelKey]*kernel{}, buffers: map[*buffer]struct{}{},
	}
	b.cpuShape, b.lanes = shape == CPUShape, 1
	if b.cpuShape {
		b.lanes = vectorLanes(d)
	}
	if !o.Tuning.valid(shape) {
		o.Tuning = TuningFor(d, shape)
	}
	b.groupSize = min(o.Tuning.GroupSize, d.MaxGroup)
	b.sumGroups = min(o.Tuning.GroupsPerUnit*d.ComputeUnits, maxSumGroups)
	return b, nil
}

// lowered applies an optional limit, which 0 leaves out.
func lowered[T int | int64](limit, option T) T { return min(limit, cmp.Or(max(option, 0), limit)) }

// Info describes the backend.
func (b *Backend) Info() compute.Info {
	return compute.Info{
		Backend: "opencl", Device: b.device.Name, Epsilon: 0x1p-24,
		Memory: b.device.Memory, MaxBuffer: b.device.MaxBuffer,
	}
}

// Stats returns the counters.
func (b *Backend) Stats() compute.Stats { return b.stats }

// Err reports the first failure.
func (b *Backend) Err() error { return b.err }

// Reset clears a failure and forgets the pending sums.
func (b *Backend) Reset() {
	if b.queue == nil {
		return
	}
	b.err = nil
	b.sums.forget()
	b.finish()
}

// fail keeps the first failure, and reports whether there is one. A nil error changes nothing.
func (b *Backend) fail(err error) bool {
	if b.err == nil && err != nil {
		var status opencl.Status
		if errors.As(err, &status) && meansNoMemory(status) {
			err = fmt.Errorf("%w: %w", compute.ErrOutOfMemory, err)
		}
		b.err = fmt.Errorf("%s: %w", b.device.Name, err)
	}
	return b.err != nil
}

// meansNoMemory includes OutOfResources, which is how several drivers report a late allocation.
func meansNoMemory(s opencl.Status) bool {
	return s == opencl.AllocationFailure || s == opencl.OutOfResources ||
		s == opencl.OutOfHostMemory || s == opencl.InvalidBufferSize
}

// Close waits for the device and releases everything, live buffers included. It reports only its
// own failures, and a second call does nothing.
func (b *Backend) Close() error {
	if b.queue == nil {
		return nil
	}
	failures := []error{b.queue.Finish(), b.sums.release()}
	for buf := range b.buffers {
		failures = append(failures, buf.free())
	}
	for _, k := range b.kernels {
		failures = append(failures, k.Release())
	}
	for _, p := range b.programs {
		p.remember()
		failures = append(failures, p.Release())
	}
	failures = append(failures, b.queue.Release())
	b.queue, b.kernels, b.programs, b.staging = nil, nil, nil, nil
	b.fail(errClosed)
	return errors.Join(failures...)
}
