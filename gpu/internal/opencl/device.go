package opencl

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"unsafe"

	"github.com/gpufista/gpufista/internal/compute/driver"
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
	deviceVendorID          = 0x1001
	deviceMaxComputeUnits   = 0x1002
	deviceMaxWorkGroupSize  = 0x1004
	deviceMaxWorkItemSizes  = 0x1005
	deviceMaxClockFrequency = 0x100C
	deviceMaxMemAllocSize   = 0x1010
	deviceGlobalMemSize     = 0x101F
	deviceLocalMemSize      = 0x1023
	deviceAvailable         = 0x1027
	deviceCompilerAvailable = 0x1028
	deviceName              = 0x102B
	deviceVendor            = 0x102C
	driverVersion           = 0x102D
	deviceVersion           = 0x102F
	deviceExtensions        = 0x1030
	deviceHostUnifiedMemory = 0x1035
	deviceNativeWidthFloat  = 0x103A

	deviceBusNVIDIA   = 0x4008
	deviceSlotNVIDIA  = 0x4009
	deviceTopologyAMD = 0x4037
	devicePCIBusInfo  = 0x410F
)

// listing is held while devices are listed: several drivers start up then, and not all safely.
var listing sync.Mutex

// Devices lists the devices of all platforms. A loader with no driver, or a platform with no device,
// is no error. One broken driver does not hide the others: their devices come with its error.
func Devices() ([]driver.Device, error) {
	listing.Lock()
	defer listing.Unlock()
	defer shield()()
	if err := load(); err != nil {
		return nil, err
	}
	platforms, err := identifiers(getPlatformIDs, driver.PlatformNotFound)
	failures := []error{err}
	var devices []driver.Device
	for _, platform := range platforms {
		ids, err := identifiers(getDeviceIDs, driver.DeviceNotFound, platform, deviceTypeAll)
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
func identifiers(f *function, none driver.Status, subject ...uintptr) ([]uintptr, error) {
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

func describe(platform, id uintptr) (driver.Device, error) {
	p, q := newQuery(getPlatformInfo, platform), newQuery(getDeviceInfo, id)
	kind := number[uint64](q, deviceType)
	d := driver.Device{
		VendorID: number[uint32](q, deviceVendorID), Megahertz: int(number[uint32](q, deviceMaxClockFrequency)),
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
	d.Handle.Platform, d.Handle.ID = platform, id
	d.Bus = busAddress(q)
	if sizes := list[uintptr](q, deviceMaxWorkItemSizes); len(sizes) > 0 {
		d.MaxGroup = min(d.MaxGroup, int(sizes[0]))
	}
	return d, errors.Join(p.err, q.err)
}

// busAddress is a device's PCI bus and slot, or empty. It leaves out the domain, which not every extension gives.
func busAddress(device *query) string {
	extensions, q := device.text(deviceExtensions), newQuery(device.function, device.subject...)
	var bus, slot uint32
	switch {
	case strings.Contains(extensions, "cl_khr_pci_bus_info"):
		info := number[[4]uint32](q, devicePCIBusInfo)
		bus, slot = info[1], info[2]
	case strings.Contains(extensions, "cl_nv_device_attribute_query"):
		bus, slot = number[uint32](q, deviceBusNVIDIA), number[uint32](q, deviceSlotNVIDIA)>>3
	case strings.Contains(extensions, "cl_amd_device_attribute_query"):
		topology := number[[24]byte](q, deviceTopologyAMD)
		bus, slot = uint32(topology[21]), uint32(topology[22])
	default:
		return ""
	}
	if q.err != nil {
		return ""
	}
	return fmt.Sprintf("%02x:%02x", bus, slot)
}
