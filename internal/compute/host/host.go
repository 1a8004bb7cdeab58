// Package host gives the module's own code the Go backend behind the handle of package cpu.
package host

import (
	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Backend computes in the host's memory. Its sums are valid at once, without a Wait.
type Backend interface {
	compute.Backend
	// View returns a buffer that shares the image's samples, or nil for an empty image. It needs no release.
	View(volume.Image) compute.Buffer
	// TVAdjoint writes D'field. What the field holds at the far edges leaves the image.
	TVAdjoint(dst compute.Buffer, tv compute.TV, field compute.Buffer)
}

// New returns a backend.
func New() Backend { return compute.BackendOf(cpu.Open()).(Backend) }
