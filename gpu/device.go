package gpu

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/compute/opencl"
)

// Device is an OpenCL device with its limits.
type Device = opencl.Device

// Survey lists the devices that can run the kernels, in the drivers' order, and says what is wrong with
// any other device or driver.
func Survey() (usable []Device, trouble error) {
	all, trouble := opencl.Devices()
	for _, d := range all {
		if problem := unusable(d); problem != nil {
			trouble = errors.Join(trouble, problem)
			continue
		}
		usable = append(usable, d)
	}
	return usable, trouble
}

// Devices is Survey for those who need a device: trouble is an error only if there is no device at all.
func Devices() ([]Device, error) {
	usable, err := Survey()
	switch {
	case len(usable) > 0:
		return usable, nil
	case err == nil:
		return nil, errors.New("no OpenCL driver offers a device")
	}
	return nil, err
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

// Ranked returns the devices with the most promising first: discrete GPUs, integrated ones, then the
// rest. Among equals more memory wins.
func Ranked(devices []Device) []Device {
	rank := func(d Device) int {
		switch {
		case d.GPU && !d.SharesMemory:
			return 0
		case d.GPU:
			return 1
		}
		return 2
	}
	return slices.SortedStableFunc(slices.Values(devices), func(a, b Device) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(b.Memory, a.Memory))
	})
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
	case d.CPU && !d.GPU && !isLLVMpipe(d):
		return CPUShape
	}
	return GPUShape
}

// isLLVMpipe picks out Mesa's software GPU. It silently ends a work-item's loops after 65535 turns in
// all, and its compiler crashes on the vectors of the CPU shape.
func isLLVMpipe(d Device) bool { return strings.HasPrefix(d.Name, "llvmpipe") }

// largestBuffer is the most bytes that the kernels of a shape can work on.
func largestBuffer(d Device, shape KernelShape) int64 {
	switch {
	case isLLVMpipe(d):
		return 32 << 20
	case shape == GPUShape:
		// Its offsets have 32 bits.
		return 1<<32 - 1<<24
	}
	return 4 * maxSamples
}

// vectorLanes is the width of the CPU shape's vectors on a device.
func vectorLanes(d Device) int {
	lanes := 4
	for lanes < 16 && 2*lanes <= d.FloatLanes {
		lanes *= 2
	}
	return lanes
}
