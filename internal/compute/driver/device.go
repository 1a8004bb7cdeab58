package driver

import (
	"errors"
	"fmt"
	"strings"
)

// Device is a device with its limits.
type Device struct {
	// Handle holds the identifiers that the binding takes.
	Handle struct{ Platform, ID uintptr }

	Name, Vendor              string
	Platform, PlatformVersion string
	// Version starts with "OpenCL", then the version of the standard. Driver is the vendor's own.
	Version, Driver string
	// GPU and CPU are both false for an accelerator. A simulator may claim both.
	GPU, CPU bool
	// Ready says that the device is available and has a compiler.
	Ready bool
	// SharesMemory says that the device works in the host's memory.
	SharesMemory bool

	// VendorID is the vendor's PCI number, and Bus the device's PCI address, if the driver tells.
	VendorID uint32
	Bus      string

	ComputeUnits, Megahertz int
	// MaxGroup is the largest one-dimensional work-group.
	MaxGroup int
	// FloatLanes is the native width of a vector of floats.
	FloatLanes                     int
	Memory, MaxBuffer, LocalMemory int64
}

// Survey lists the devices that can run the kernels, in the drivers' order, and says what is wrong with
// any other device or driver. Where there is no device, there is always trouble.
func Survey() (usable []Device, trouble error) {
	all, trouble := implementation.List()
	for _, d := range all {
		if problem := unusable(d); problem != nil {
			trouble = errors.Join(trouble, problem)
			continue
		}
		usable = append(usable, d)
	}
	if usable == nil && trouble == nil {
		trouble = errors.New("no OpenCL driver offers a device")
	}
	return usable, trouble
}

// Devices is Survey for those who need a device: trouble is an error only if there is no device at all.
func Devices() ([]Device, error) {
	usable, trouble := Survey()
	if usable == nil {
		return nil, trouble
	}
	return usable, nil
}

func unusable(d Device) error {
	var major, minor int
	if _, err := fmt.Sscanf(d.Version, "OpenCL %d.%d", &major, &minor); err != nil || major == 1 && minor < 2 {
		return fmt.Errorf("%s offers %q, and OpenCL 1.2 is needed", d.Name, d.Version)
	}
	if !d.Ready {
		return fmt.Errorf("%s is not available, or has no compiler", d.Name)
	}
	return nil
}

// KernelShape chooses between the two traversals of shape.cl.
type KernelShape int

// The shapes. AutoShape takes the one that suits the device.
const (
	AutoShape KernelShape = iota
	GPUShape
	CPUShape
)

func (s KernelShape) String() string { return [...]string{"auto", "gpu", "cpu"}[s] }

// On resolves AutoShape for a device.
func (s KernelShape) On(d Device) KernelShape {
	switch {
	case s != AutoShape:
		return s
	case d.CPU && !d.GPU && !d.IsLLVMpipe():
		return CPUShape
	}
	return GPUShape
}

// IsLLVMpipe picks out Mesa's software GPU. It silently ends a work-item's loops after 65535 turns in
// all, and its compiler crashes on the vectors of the CPU shape.
func (d Device) IsLLVMpipe() bool { return strings.HasPrefix(d.Name, "llvmpipe") }
