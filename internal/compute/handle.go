package compute

// Handle is a backend as the public packages pass it around. It hides the contract, which may change.
type Handle struct{ backend Backend }

// NewHandle wraps a backend.
func NewHandle(b Backend) *Handle { return &Handle{b} }

// BackendOf unwraps a handle. It returns nil for one that NewHandle did not make.
func BackendOf(h *Handle) Backend {
	if h == nil {
		return nil
	}
	return h.backend
}

// Name is what the driver calls the device.
func (h *Handle) Name() string {
	if BackendOf(h) == nil {
		return ""
	}
	return h.backend.Info().Device
}

// Close releases the device.
func (h *Handle) Close() error {
	if BackendOf(h) == nil {
		return nil
	}
	return h.backend.Close()
}
