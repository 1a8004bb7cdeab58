package tile

import (
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// Budget is the memory that a job may use, in bytes. Zero sets no limit.
type Budget struct {
	// Device applies to each device, besides its own limits. The host's share of the tiles follows it.
	Device int64
	// Host is the memory of the machine.
	Host int64
	// Divide asks for a large image to be tiled even if it fits, since others wait to share the work.
	Divide bool
}

// The host's bytes for each sample. A whole solve holds the data as read and in float64, which the result
// overwrites; a weight or a background and the filling of holes take the rest. Of tiles, one is being read,
// one solved and one written, and they carry their dual fields.
const (
	wholeHostBytes = 32
	tileHostBytes  = 80
)

// allowed is what a window may take of a device.
func (b Budget) allowed(device compute.Backend) compute.Cost {
	info := device.Info()
	allowed := compute.Cost{Total: math.MaxInt64, LargestBuffer: math.MaxInt64}
	switch {
	case b.Device > 0 && (b.Device <= info.Memory || info.Memory == 0):
		allowed.Total = b.Device
	case info.Memory > 0:
		allowed.Total = info.Memory - info.Memory/10 // The driver and the display need some.
	}
	if info.MaxBuffer > 0 {
		allowed.LargestBuffer = info.MaxBuffer
	}
	return allowed
}

// hostForTiles is the host's memory for the tiles that are being read, solved or written.
func (b Budget) hostForTiles() int64 {
	const always = 256 << 20
	limit := int64(math.MaxInt64)
	if b.Host > 0 {
		limit = b.Host / 4
	}
	if b.Device > 0 {
		limit = min(limit, max(b.Device, always))
	}
	return limit
}

func within(cost, limit compute.Cost) bool {
	return cost.Total <= limit.Total && cost.LargestBuffer <= limit.LargestBuffer
}

// BudgetError says that not even the smallest tile fits.
type BudgetError struct {
	// Least is the memory that it takes, and Allowed what the device may use.
	Least, Allowed compute.Cost
}

func (e *BudgetError) Error() string {
	if e.Least.Total <= e.Allowed.Total {
		return fmt.Sprintf("the smallest tile needs a buffer of %s, and the device allows %s",
			Size(e.Least.LargestBuffer), Size(e.Allowed.LargestBuffer))
	}
	return fmt.Sprintf("%s is too little for one tile: the least that would do is %s", Size(e.Allowed.Total), Size(e.Least.Total))
}

// Size writes a count of bytes in the form that --memory takes, rounded up.
func Size(bytes int64) string {
	units := []string{"B", "KiB", "MiB", "GiB", "TiB"}
	for len(units) > 1 && (bytes >= 100<<10 || bytes > 0 && bytes%1024 == 0) {
		bytes, units = (bytes+1023)/1024, units[1:]
	}
	return fmt.Sprint(bytes, units[0])
}
