package main

import (
	"sync"

	"github.com/gpufista/gpufista/restore"
)

// heldDevice keeps a device open, with its built kernels, for as long as commands ask for the same one.
type heldDevice struct {
	options restore.DeviceOptions
	opening sync.WaitGroup
	device  *restore.Device
	err     error
	// backend is the device's when it was opened. A failure may change it.
	backend restore.Backend
}

// open loads the driver in the background, while the caller reads its input.
func (h *heldDevice) open(o restore.DeviceOptions) {
	if device, _ := h.await(); device != nil && h.options == o && device.Backend() == h.backend {
		return
	}
	h.close()
	h.opening.Go(func() {
		if h.device, h.err = restore.OpenDevice(o); h.err == nil {
			h.options, h.backend = o, h.device.Backend()
		}
	})
}

// await returns the device once it is open. It is nil if none was asked for.
func (h *heldDevice) await() (*restore.Device, error) {
	h.opening.Wait()
	return h.device, h.err
}

func (h *heldDevice) close() {
	if device, _ := h.await(); device != nil {
		_ = device.Close() // The results are written by then.
		h.device = nil
	}
}
