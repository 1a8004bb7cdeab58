// Package driver is what the rest of the program knows of OpenCL: the devices, how to choose and open one, and what
// is remembered about each between runs. Package gpu supplies the implementation when it is imported, and so keeps
// all of this out of its own public names.
package driver

import (
	"errors"

	"github.com/gpufista/gpufista/internal/compute"
)

// Options says how to open a device. The zero value takes the best device as it is.
type Options struct {
	Device Device
	Shape  KernelShape
	// Memory and MaxBuffer lower the device's limits on all buffers and on one, in bytes.
	Memory, MaxBuffer int64
	// Tuning replaces what is remembered for the device.
	Tuning Tuning
	// Guard follows each buffer with elements that no kernel may touch, and has Release check them
	// and the padding.
	Guard bool
	// KeepNoPrograms leaves what this backend compiles out of the cache.
	KeepNoPrograms bool
}

// Backend is an open device, with the means to check and measure it.
type Backend interface {
	compute.Backend
	// Examine tries what every kernel relies on. A wrong answer is a *Fault; any other error says nothing lasting.
	Examine() error
	// Triad queues dst = x + scale*y, the pass whose speed is the device's bandwidth.
	Triad(dst, x, y compute.Buffer, scale float64)
}

// Implementation reaches the drivers.
type Implementation struct {
	// List returns the devices of all platforms, with the errors of those that failed.
	List func() ([]Device, error)
	// Open takes options that name a device.
	Open func(Options) (Backend, error)
}

var implementation Implementation

// Register is for package gpu to call as it is initialised.
func Register(i Implementation) { implementation = i }

// Open opens a device unchecked; see OpenChecked. It builds no kernel: each is built at its first use.
func Open(o Options) (Backend, error) {
	if o.Device == (Device{}) {
		devices, err := Devices()
		if err != nil {
			return nil, err
		}
		o.Device = Ranked(devices)[0]
	}
	return implementation.Open(o)
}

// Use opens a device as Open does, for the time that the work takes.
func Use(o Options, work func(Backend) error) error {
	b, err := Open(o)
	if err != nil {
		return err
	}
	return errors.Join(work(b), b.Close())
}
