package gpu

import (
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/gpu/internal/opencl"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
)

func init() { driver.Register(driver.Implementation{List: opencl.Devices, Open: open}) }

// Device is what package models solves on.
type Device = compute.Handle

// Options says which device to open. The zero value takes a discrete GPU, else an integrated one, else any other.
type Options struct {
	// Device is a number in the list of [Devices], or part of the name of a device, its vendor or its platform.
	Device string
	// Memory is the most that problems may take of the device, in bytes. The default is all of it.
	Memory int64
}

// Devices names the OpenCL devices. It fails if there is none.
func Devices() ([]string, error) {
	devices, err := driver.Devices()
	var names []string
	for _, d := range devices {
		names = append(names, d.Name)
	}
	return names, err
}

// Open returns an OpenCL device, which the caller closes. A device is checked at its first use, and
// one that computes wrongly is passed over. Open never falls back to package cpu.
func Open(o Options) (*Device, error) {
	switch {
	case o.Memory < 0:
		return nil, fmt.Errorf("the limit on memory cannot be negative, but is %d", o.Memory)
	case o.Device == driver.All:
		return nil, errors.New("a handle is one device; package restore can share an image among all")
	}
	devices, err := driver.Devices()
	if err == nil {
		devices, err = driver.Pick(devices, o.Device)
	}
	if err != nil {
		return nil, err
	}
	var candidates []driver.Options
	for _, d := range devices {
		candidates = append(candidates, driver.Options{Device: d, Memory: o.Memory})
	}
	opened, refusals := driver.OpenFirst(candidates, false)
	if len(opened) == 0 {
		return nil, errors.Join(refusals...)
	}
	return compute.NewHandle(opened[0]), nil
}
