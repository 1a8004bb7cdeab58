package opencl

import (
	"errors"
	"sync"
	"unsafe"
)

var (
	getPlatformIDs  = declare("clGetPlatformIDs")
	getPlatformInfo = declare("clGetPlatformInfo")
	getDeviceIDs    = declare("clGetDeviceIDs")
	getDeviceInfo   = declare("clGetDeviceInfo")
)

const (
	platformVersion = 0x0901
	platformName    = 0x0902

	deviceTypeCPU = 1 << 1
	deviceTypeGPU = 1 << 2
	deviceTypeAll = 0xFFFFFFFF

	deviceType              = 0x1000
	deviceMaxComputeUnits   = 0x1002
	deviceMaxWorkGroupSize  = 0x1004
	deviceMaxWorkItemSizes  = 0x1005
	deviceMaxMemAllocSize   = 0x1010
	deviceGlobalMemSize     = 0x101F
	deviceLocalMemSize      = 0x1023
	deviceAvailable         = 0x1027
	deviceCompilerAvailable = 0x1028
	deviceName              = 0x102B
	deviceVendor            = 0x102C
	driverVersion           = 0x102D
	deviceVersion           = 0x102F
	deviceHostUnifiedMemory = 0x1035
	deviceNativeWidthFloat  = 0x103A
)

// Device is a device with its limits.
type Device struct {
	platform, id uintptr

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

	ComputeUnits int
	// MaxGroup is the largest one-dimensional work-group.
	MaxGroup int
	// FloatLanes is the native width of a vector of floats.
	FloatLanes                     int
	Memory, MaxBuffer, LocalMemory int64
}

// listing is held while devices are listed: several drivers start up then, and not all safely.
var listing sync.Mutex

// Devices lists the devices of all platforms. A loader with no driver, or a platform with no device,
// is no error. One broken driver does not hide the others: their devices come with its error.
func Devices() ([]Device, error) {
	listing.Lock()
	defer listing.Unlock()
	defer shield()()
	if err := load(); err != nil {
		return nil, err
	}
	platforms, err := identifiers(getPlatformIDs, PlatformNotFound)
	failures := []error{err}
	var devices []Device
	for _, platform := range platforms {
		ids, err := identifiers(getDeviceIDs, DeviceNotFound, platform, deviceTypeAll)
		failures = append(failures, err)
		for _, id := range ids {
			device, err := describe(platform, id)
			if err != nil {
				failures = append(failures, err)
				continue
			}
			devices = append(devices, device)
		}
	}
	return devices, errors.Join(failures...)
}

// identifiers calls clGetPlatformIDs or clGetDeviceIDs, which answer `none` when they have nothing.
func identifiers(f *function, none Status, subject ...uintptr) ([]uintptr, error) {
	q := newQuery(f, subject...)
	var count uint32
	q.ask(0, 0, uintptr(unsafe.Pointer(&count)))
	if errors.Is(q.err, none) {
		return nil, nil
	}
	ids := make([]uintptr, count)
	if count > 0 {
		q.ask(uintptr(count), uintptr(unsafe.Pointer(&ids[0])), 0)
	}
	if q.err != nil {
		return nil, q.err
	}
	return ids, nil
}

func describe(platform, id uintptr) (Device, error) {
	p, q := newQuery(getPlatformInfo, platform), newQuery(getDeviceInfo, id)
	kind := number[uint64](q, deviceType)
	d := Device{
		platform: platform, id: id,
		Name: q.text(deviceName), Vendor: q.text(deviceVendor),
		Platform: p.text(platformName), PlatformVersion: p.text(platformVersion),
		Version: q.text(deviceVersion), Driver: q.text(driverVersion),
		GPU: kind&deviceTypeGPU != 0, CPU: kind&deviceTypeCPU != 0,
		Ready:        number[uint32](q, deviceAvailable) != 0 && number[uint32](q, deviceCompilerAvailable) != 0,
		SharesMemory: number[uint32](q, deviceHostUnifiedMemory) != 0,
		ComputeUnits: max(1, int(number[uint32](q, deviceMaxComputeUnits))),
		MaxGroup:     int(number[uintptr](q, deviceMaxWorkGroupSize)),
		FloatLanes:   int(number[uint32](q, deviceNativeWidthFloat)),
		Memory:       int64(number[uint64](q, deviceGlobalMemSize)),
		MaxBuffer:    int64(number[uint64](q, deviceMaxMemAllocSize)),
		LocalMemory:  int64(number[uint64](q, deviceLocalMemSize)),
	}
	if sizes := list[uintptr](q, deviceMaxWorkItemSizes); len(sizes) > 0 {
		d.MaxGroup = min(d.MaxGroup, int(sizes[0]))
	}
	return d, errors.Join(p.err, q.err)
}
