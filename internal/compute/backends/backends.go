// Package backends turns a user's wishes into open backends.
package backends

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	_ "github.com/gpufista/gpufista/gpu" // It implements package driver.
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/compute/host"
)

// Request is a user's wishes. The zero value takes a GPU, else another OpenCL device, else Go.
type Request struct {
	// Backend is "auto", "opencl" or "cpu". Only auto falls back to Go, and only while Device and
	// Shape leave the choice open.
	Backend string
	// Device is a number in the list of driver.Devices, from 0; part of a device's or a platform's name;
	// or "all".
	Device string
	// Shape is "auto", "gpu" or "cpu".
	Shape string
	// Memory lowers each OpenCL device's limit, in bytes.
	Memory int64
}

var shapes = map[string]driver.KernelShape{"": driver.AutoShape, "auto": driver.AutoShape, "gpu": driver.GPUShape, "cpu": driver.CPUShape}

// Validate finds what is wrong with a request on any machine.
func (r Request) Validate() error {
	_, knownShape := shapes[r.Shape]
	switch backend := cmp.Or(r.Backend, "auto"); {
	case backend != "auto" && backend != "opencl" && backend != "cpu":
		return fmt.Errorf("unknown backend %q: choose from auto, opencl, cpu", r.Backend)
	case !knownShape:
		return fmt.Errorf("unknown kernel shape %q: choose from auto, gpu, cpu", r.Shape)
	case backend == "cpu" && r.namesOpenCL():
		return errors.New("a device or a kernel shape applies to OpenCL only, not to the cpu backend")
	}
	return nil
}

// namesOpenCL reports whether the Go backend would ignore part of the request. It does count as all
// the devices of a machine that has no other.
func (r Request) namesOpenCL() bool {
	return r.Device != "" && r.Device != driver.All || shapes[r.Shape] != driver.AutoShape
}

// MayFallBack reports whether the Go backend may stand in for OpenCL.
func (r Request) MayFallBack() bool { return r.Backend != "opencl" && !r.namesOpenCL() }

// Set is one or more open backends, the most promising first.
type Set struct {
	Backends []compute.Backend
	// Fallback says in one line why the Go backend stands in for OpenCL, if it does.
	Fallback string
	// Refused has a line for each device that was passed over, with the reason.
	Refused []string
}

// Close closes every backend.
func (s Set) Close() error {
	var failures []error
	for _, b := range s.Backends {
		failures = append(failures, b.Close())
	}
	return errors.Join(failures...)
}

// Open opens what a request asks for: one backend, or several for the device "all".
func Open(r Request) (Set, error) {
	devices, fallback, err := r.Devices()
	if err != nil {
		return Set{}, err
	}
	open, refusals := driver.OpenFirst(devices, r.Device == driver.All)
	set := Set{Fallback: fallback}
	for _, b := range open {
		set.Backends = append(set.Backends, b)
	}
	for _, refusal := range refusals {
		set.Refused = append(set.Refused, "a device is not used: "+oneLine(refusal))
	}
	switch {
	case len(open) > 0:
	case len(refusals) > 0 && !r.MayFallBack():
		return Set{}, errors.Join(refusals...)
	default:
		set.Backends = []compute.Backend{host.New()}
		if len(refusals) > 0 {
			set.Fallback = fallbackNote(errors.New("no OpenCL device works"))
		}
	}
	return set, nil
}

// Devices says how to open each OpenCL device that answers to the request, the most promising first.
// There are none if it asks for the Go backend, or falls back to it, which fallback then explains.
func (r Request) Devices() (devices []driver.Options, fallback string, err error) {
	if err := r.Validate(); err != nil || r.Backend == "cpu" {
		return nil, "", err
	}
	found, err := driver.Devices()
	switch {
	case err == nil:
		found, err = driver.Pick(found, r.Device)
	case r.MayFallBack():
		return nil, fallbackNote(err), nil
	case r.Device != "" && r.Device != driver.All:
		err = fmt.Errorf("unknown device %q: %w", r.Device, err)
	}
	for _, d := range found {
		devices = append(devices, driver.Options{Device: d, Shape: shapes[r.Shape], Memory: r.Memory})
	}
	return devices, "", err
}

func fallbackNote(cause error) string { return "using the Go backend: " + oneLine(cause) }

func oneLine(err error) string { return strings.ReplaceAll(err.Error(), "\n", "; ") }
