package restore

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/backends"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/sys/hostmem"
)

// Backend is an implementation of the arithmetic.
type Backend string

// The backends.
const (
	// AutoBackend, the default, is OpenCL. It falls back to CPU when OpenCL is absent or fails, unless
	// a device or a kernel shape was chosen.
	AutoBackend Backend = "auto"
	// OpenCL computes in float32 on a device.
	OpenCL Backend = "opencl"
	// CPU computes in float64 on all cores, and needs no driver.
	CPU Backend = "cpu"
)

// KernelShape is a way for OpenCL kernels to traverse an image. Each runs on any device.
type KernelShape string

// The kernel shapes. The default, AutoShape, follows the kind of device.
const (
	AutoShape KernelShape = "auto"
	GPUShape  KernelShape = "gpu"
	CPUShape  KernelShape = "cpu"
)

// DeviceOptions choose where jobs run. The zero value takes a GPU, else another OpenCL device, else Go.
type DeviceOptions struct {
	Backend Backend
	// Device is a number or part of a name, as "gpufista devices" lists them, or "all".
	Device      string
	KernelShape KernelShape
	// Memory is the most that a job may take of each device, in bytes. Larger images are tiled, and
	// the host's share follows. The default is what the device and the host have.
	Memory int64
}

// Device is an open compute device, with the kernels that it has built. It is safe for concurrent
// use: jobs take turns.
type Device struct {
	mayFallBack bool
	memory      int64
	described   atomic.Pointer[compute.Info]
	// turn holds a token while a job has the backends.
	turn chan struct{}
	set  backends.Set
}

// OpenDevice opens a device for any number of jobs.
func OpenDevice(o DeviceOptions) (*Device, error) {
	request := backends.Request{Backend: string(o.Backend), Device: o.Device, Shape: string(o.KernelShape), Memory: o.Memory}
	if o.Memory < 0 {
		return nil, refuse("memory", "cannot be negative, but is %d", o.Memory)
	}
	if err := request.Validate(); err != nil {
		return nil, refuse("backend", "%v", err)
	}
	set, err := backends.Open(request)
	if err != nil {
		return nil, err
	}
	d := &Device{mayFallBack: request.MayFallBack(), memory: o.Memory, turn: make(chan struct{}, 1)}
	d.adopt(set)
	return d, nil
}

// deviceOrDefault returns d or, if that is nil, the default device, which release then closes.
func deviceOrDefault(d *Device) (device *Device, release func(), err error) {
	if d != nil {
		return d, func() {}, nil
	}
	d, err = OpenDevice(DeviceOptions{})
	return d, func() { _ = d.Close() }, err // The results have been fetched by then.
}

func (d *Device) adopt(set backends.Set) {
	d.set = set
	info := set.Backends[0].Info()
	for _, b := range set.Backends[1:] {
		info.Device += " + " + b.Info().Device
	}
	d.described.Store(&info)
}

// Backend is [OpenCL] or [CPU].
func (d *Device) Backend() Backend { return Backend(d.described.Load().Backend) }

// Name is what the driver calls the device.
func (d *Device) Name() string { return d.described.Load().Device }

// Close waits for the job that is running, and releases the device.
func (d *Device) Close() error {
	if d.turn == nil {
		return nil
	}
	d.turn <- struct{}{}
	defer func() { <-d.turn }()
	set := d.set
	d.set = backends.Set{}
	return set.Close()
}

// use runs work with the backends to itself, and adds their traffic to the log's report. If OpenCL fails
// and the options allow it, the device turns into the Go backend and work runs again.
func (d *Device) use(ctx context.Context, log logger, work func([]compute.Backend) error) error {
	if err := d.await(ctx); err != nil {
		return err
	}
	defer func() { <-d.turn }()
	if len(d.set.Backends) == 0 {
		return errors.New("the device is closed")
	}
	log.warnings(d.set.Refused...)
	log.notes(d.set.Fallback)
	d.set.Refused, d.set.Fallback = nil, ""
	broke, err := d.attempt(log.report, work)
	if !broke || !d.mayFallBack || d.Backend() == CPU {
		return err
	}
	log.warnf("%s failed, so the Go backend takes over: %v", d.Name(), err)
	_ = d.set.Close() // It has failed already.
	d.adopt(backends.Set{Backends: []compute.Backend{host.New()}})
	_, err = d.attempt(log.report, work)
	return err
}

// await waits until the device is free, and takes it. A free device serves a cancelled job too, which still has a result to fetch.
func (d *Device) await(ctx context.Context) error {
	if d.turn == nil {
		return errors.New("the device was not made by OpenDevice")
	}
	select {
	case d.turn <- struct{}{}:
		return nil
	default:
	}
	select {
	case d.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// attempt runs work once. broke says that its error came from a backend.
func (d *Device) attempt(r *Report, work func([]compute.Backend) error) (broke bool, err error) {
	all := d.set.Backends
	before := make([]compute.Stats, len(all))
	for i, b := range all {
		before[i] = b.Stats()
	}
	err = work(slices.Clone(all))
	for i, b := range all {
		after := b.Stats()
		r.DeviceBytes = max(r.DeviceBytes, after.PeakBytes)
		r.BytesToDevice += after.BytesToDevice - before[i].BytesToDevice
		r.BytesFromDevice += after.BytesFromDevice - before[i].BytesFromDevice
		if b.Err() != nil {
			broke = err != nil
			b.Reset()
		}
	}
	r.Backend, r.Device = d.Backend(), d.Name()
	return broke, err
}

// budget leaves a quarter of the host's memory to the system and the files.
func (d *Device) budget(sharded bool) tile.Budget {
	return tile.Budget{Device: d.memory, Host: hostmem.Total() / 4 * 3, Divide: sharded}
}

// onCrop runs work that is too small to tile on the job's device. If it does not fit there all the same, the host does it.
func (j *Job) onCrop(ctx context.Context, r *Report, work func(compute.Backend) error) error {
	device, release, err := deviceOrDefault(j.options.Device)
	if err != nil {
		return err
	}
	defer release()
	log := j.log(r)
	return device.use(ctx, log, func(backends []compute.Backend) error {
		if backend := backends[0]; device.memory == 0 || device.Backend() != CPU {
			err := compute.Surviving(backend, func(text string) { log.notes(text) }, func() error { return work(backend) })
			if !errors.Is(err, compute.ErrOutOfMemory) {
				return err
			}
			backend.Reset()
		}
		return work(host.New())
	})
}
