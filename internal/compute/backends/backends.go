// Package backends turns a user's wishes into open backends.
package backends

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute"
)

// Request is a user's wishes. The zero value takes a GPU, else another OpenCL device, else Go.
type Request struct {
	// Backend is "auto", "opencl" or "cpu". Only auto falls back to Go, and only while Device and
	// Shape leave the choice open.
	Backend string
	// Device is a number in the list of gpu.Devices, from 0; part of a device's or a platform's name;
	// or "all".
	Device string
	// Shape is "auto", "gpu" or "cpu".
	Shape string
	// Memory and MaxBuffer lower each OpenCL device's limits, in bytes.
	Memory, MaxBuffer int64
}

var shapes = map[string]gpu.KernelShape{"": gpu.AutoShape, "auto": gpu.AutoShape, "gpu": gpu.GPUShape, "cpu": gpu.CPUShape}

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
	return r.Device != "" && r.Device != all || shapes[r.Shape] != gpu.AutoShape
}

// MayFallBack reports whether the Go backend may stand in for OpenCL.
func (r Request) MayFallBack() bool { return r.Backend != "opencl" && !r.namesOpenCL() }

const all = "all"

// Set is one or more open backends, the most promising first.
type Set struct {
	Backends []compute.Backend
	// Fallback says in one line why the Go backend stands in for OpenCL, if it does.
	Fallback string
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
	set, err := openAll(devices)
	if err != nil && r.MayFallBack() {
		fallback, err = fallbackNote(err), nil
	}
	if err == nil && len(set.Backends) == 0 {
		set = Set{[]compute.Backend{cpu.New()}, fallback}
	}
	return set, err
}

func openAll(devices []gpu.Options) (Set, error) {
	var set Set
	for _, options := range devices {
		b, err := gpu.Open(options)
		if err != nil {
			return Set{}, errors.Join(err, set.Close())
		}
		set.Backends = append(set.Backends, b)
	}
	return set, nil
}

// Devices says how to open each OpenCL device that the request asks for, the most promising first.
// There are none if it asks for the Go backend, or falls back to it, which fallback then explains.
func (r Request) Devices() (devices []gpu.Options, fallback string, err error) {
	if err := r.Validate(); err != nil || r.Backend == "cpu" {
		return nil, "", err
	}
	found, err := gpu.Devices()
	switch {
	case err == nil:
		found, err = pick(found, r.Device)
	case r.MayFallBack():
		return nil, fallbackNote(err), nil
	case r.Device != "" && r.Device != all:
		err = fmt.Errorf("unknown device %q: %w", r.Device, err)
	}
	for _, d := range found {
		devices = append(devices, gpu.Options{Device: d, Shape: shapes[r.Shape], Memory: r.Memory, MaxBuffer: r.MaxBuffer})
	}
	return devices, "", err
}

func fallbackNote(cause error) string {
	return "using the Go backend: " + strings.ReplaceAll(cause.Error(), "\n", "; ")
}

func pick(devices []gpu.Device, name string) ([]gpu.Device, error) {
	switch name {
	case "":
		return gpu.Ranked(devices)[:1], nil
	case all:
		return gpu.Ranked(devices), nil
	}
	// A number beyond the list may be part of a name, as 4090 is.
	if n, err := strconv.Atoi(name); err == nil && n < smallestModelNumber {
		if n >= 0 && n < len(devices) {
			return devices[n : n+1], nil
		}
		return nil, unknown(devices, name)
	}
	var matches []gpu.Device
	for _, d := range devices {
		if strings.Contains(strings.ToLower(d.Name+"\n"+d.Platform+"\n"+d.Vendor), strings.ToLower(name)) {
			matches = append(matches, d)
		}
	}
	if len(matches) == 0 {
		return nil, unknown(devices, name)
	}
	return gpu.Ranked(matches)[:1], nil
}

const smallestModelNumber = 100

func unknown(devices []gpu.Device, name string) error {
	names := make([]string, len(devices))
	for i, d := range devices {
		names[i] = fmt.Sprintf("%d (%s)", i, d.Name)
	}
	return fmt.Errorf("unknown device %q: choose from %s", name, strings.Join(names, ", "))
}
