package backends

import (
	"strconv"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

// ForRank names the device for one of several processes on a machine, as Request.Device does. They
// take turns over the devices that are like the best one. It is empty if that is the default device.
func ForRank(rank int) string {
	if rank == 0 {
		return ""
	}
	devices, err := driver.Devices()
	if err != nil {
		return "" // Opening the default device reports it, or falls back.
	}
	return forRank(devices, rank)
}

func forRank(devices []driver.Device, rank int) string {
	best := driver.Ranked(devices)[0]
	var peers []string
	for i, d := range devices {
		if d.Platform == best.Platform && d.GPU == best.GPU && d.Discrete() == best.Discrete() {
			peers = append(peers, strconv.Itoa(i))
		}
	}
	if len(peers) == 1 {
		return ""
	}
	return peers[rank%len(peers)]
}
