package main

import (
	"sync"

	"github.com/gpufista/gpufista/restore"
)

// heldDevice keeps a device open, with its built kernels, for as long as commands ask for the same one.
type heldDevice struct {
	device  *restore.Device
	options restore.DeviceOptions
	// backend is the device's when it was opened. A failure may change it.
	backend restore.Backend
}

func (h *heldDevice) open(o restore.DeviceOptions) (*restore.Device, error) {
	if h.device != nil && h.options == o && h.device.Backend() == h.backend {
		return h.device, nil
	}
	h.close()
	device, err := restore.OpenDevice(o)
	if err == nil {
		*h = heldDevice{device, o, device.Backend()}
	}
	return device, err
}

func (h *heldDevice) close() {
	if h.device != nil {
		_ = h.device.Close() // The results are written by then.
		h.device = nil
	}
}

// openDeviceEarly loads the driver while the caller reads its input. device waits until it is open.
// release closes it, unless the console holds devices for later commands.
func (c *console) openDeviceEarly(o restore.DeviceOptions) (device func() (*restore.Device, error), release func()) {
	held := c.device
	if held == nil {
		held = new(heldDevice)
	}
	device = sync.OnceValues(func() (*restore.Device, error) { return held.open(o) })
	go device() //nolint:errcheck // Later calls return the same error.
	return device, func() {
		if _, err := device(); err == nil && c.device == nil {
			held.close()
		}
	}
}
