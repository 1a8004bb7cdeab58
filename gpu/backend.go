package gpu

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/gpu/internal/opencl"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
)

// backend is an open device.
type backend struct {
	// device holds the limits in force, which the options may have lowered.
	device              driver.Device
	queue               *opencl.Queue
	guard, keepPrograms bool
	// lost says that the device has been reset, and reopened that it was opened again after an earlier reset.
	lost, reopened bool

	// rehearse, if a test has set it, takes the place of building and launching kernels, which can take minutes.
	rehearse func(kernelKey)

	cpuShape bool
	lanes    int
	tuning   driver.Tuning
	// groupSize is the preferred size of a group in sweep and reduce: 1 in the CPU shape.
	groupSize int
	// sumGroups is the number of groups in every launch that has sums.
	sumGroups int
	// launchBytes is the most traffic in one launch of the GPU shape.
	launchBytes int64

	programs map[programKey]*program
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

var errClosed = errors.New("the OpenCL device is closed")

func open(o driver.Options) (driver.Backend, error) {
	d := o.Device
	d.Memory, d.MaxGroup = lowered(d.Memory, o.Memory), max(1, d.MaxGroup)
	shape := o.Shape.On(d)
	if shape == driver.CPUShape && d.IsLLVMpipe() {
		return nil, fmt.Errorf("%s cannot compile the cpu shape of the kernels: use the gpu shape", d.Name)
	}
	d.MaxBuffer = min(lowered(d.MaxBuffer, o.MaxBuffer), d.Memory, largestBuffer(d, shape))
	b := &backend{
		device: d, guard: o.Guard, keepPrograms: !o.KeepNoPrograms,
		launchBytes: launchBytesPerUnit * int64(d.ComputeUnits),
	}
	b.cpuShape, b.lanes = shape == driver.CPUShape, 1
	if b.cpuShape {
		b.lanes = vectorLanes(d)
	}
	if !o.Tuning.Valid(shape) {
		o.Tuning = driver.TuningFor(d, shape)
	}
	b.tuning = o.Tuning
	b.groupSize = min(o.Tuning.GroupSize, d.MaxGroup)
	b.sumGroups = min(o.Tuning.GroupsPerUnit*d.ComputeUnits, driver.MaxSumGroups)
	if err := b.connect(); err != nil {
		return nil, fmt.Errorf("opening %s: %w", d.Name, err)
	}
	return b, nil
}

// connect makes a context that holds nothing but the buffers of the sums.
func (b *backend) connect() (err error) {
	if b.queue, err = opencl.NewQueue(b.device); err != nil {
		return err
	}
	b.programs, b.kernels, b.buffers = map[programKey]*program{}, map[kernelKey]*kernel{}, map[*buffer]struct{}{}
	partials, errPartials := b.queue.NewBuffer(4 * compute.MaxSums * int64(b.sumGroups))
	totals, errTotals := b.queue.NewBuffer(4 * readWords)
	b.sums = pendingSums{partials: buffer{owner: b, memory: partials}, totals: buffer{owner: b, memory: totals}}
	if err = cmp.Or(errPartials, errTotals); err == nil {
		err = b.ping()
	}
	if err != nil {
		return errors.Join(err, b.disconnect())
	}
	return nil
}

// largestBuffer is the most bytes that the kernels of a shape can work on.
func largestBuffer(d driver.Device, shape driver.KernelShape) int64 {
	switch {
	case d.IsLLVMpipe():
		return 32 << 20
	case shape == driver.GPUShape:
		// Its offsets have 32 bits.
		return 1<<32 - 1<<24
	}
	return 4 * maxSamples
}

// vectorLanes is the width of the CPU shape's vectors on a device.
func vectorLanes(d driver.Device) int {
	lanes := 4
	for lanes < 16 && 2*lanes <= d.FloatLanes {
		lanes *= 2
	}
	return lanes
}

// lowered applies an optional limit, which 0 leaves out.
func lowered(limit, option int64) int64 { return min(limit, cmp.Or(max(option, 0), limit)) }

// Info describes the backend.
func (b *backend) Info() compute.Info {
	return compute.Info{
		Backend: "opencl", Device: b.device.Name, Epsilon: 0x1p-24,
		Memory: b.device.Memory, MaxBuffer: b.device.MaxBuffer, OwnMemory: b.device.Discrete(),
		SpareField: !b.cpuShape && !b.tuning.PlainSteps,
	}
}

// Stats returns the counters.
func (b *backend) Stats() compute.Stats { return b.stats }

// Close waits for the device and releases everything, live buffers included. It reports only its
// own failures, and a second call does nothing.
func (b *backend) Close() error {
	if b.queue == nil {
		return nil
	}
	err := b.queue.Finish()
	for _, p := range b.programs {
		if !b.lost {
			p.store()
		}
	}
	err = errors.Join(err, b.disconnect())
	b.fail(errClosed)
	return err
}

// disconnect releases the context and all that is in it.
func (b *backend) disconnect() error {
	failures := []error{b.sums.partials.memory.Release(), b.sums.totals.memory.Release()}
	for buf := range b.buffers {
		failures = append(failures, buf.free())
	}
	for _, k := range b.kernels {
		failures = append(failures, k.Release())
	}
	for _, p := range b.programs {
		failures = append(failures, p.Release())
	}
	failures = append(failures, b.queue.Release())
	b.queue, b.kernels, b.programs, b.staging = nil, nil, nil, nil
	b.sums, b.backlog = pendingSums{}, backlog{}
	return errors.Join(failures...)
}
