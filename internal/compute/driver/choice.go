package driver

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The PCI numbers of the vendors.
const (
	vendorAMD    = 0x1002
	vendorNVIDIA = 0x10de
	vendorIntel  = 0x8086
)

// amdAPU matches the graphics of AMD's processors, some of whose drivers report the memory as the device's own.
var amdAPU = regexp.MustCompile(`(?i)\bgfx(90[29c]|1013|103[3567]|1103|115\d)\b|Radeon(\(TM\))? (Vega \d+ |\d+[MS] )?Graphics`)

// Discrete reports whether the device is a card with memory of its own.
func (d Device) Discrete() bool { return d.GPU && !d.SharesMemory && !amdAPU.MatchString(d.Name) }

// throughput is proportional to a GPU's arithmetic. A compute unit means something else to each vendor.
func (d Device) throughput() int {
	lanes := map[uint32]int{vendorNVIDIA: 128, vendorAMD: 64, vendorIntel: 8}[d.VendorID]
	return d.ComputeUnits * cmp.Or(lanes, 32) * max(d.Megahertz, 1)
}

// layered reports a driver that reaches the device through another interface, or is not its vendor's.
func (d Device) layered() bool {
	return slices.Contains([]string{"rusticl", "Clover", "OpenCLOn12", "clvk"}, d.Platform) ||
		d.GPU && d.Platform == "Portable Computing Language"
}

// Ranked returns the devices with the most promising first: discrete GPUs, integrated ones, then the rest. Among equals
// a vendor's own driver wins, then the faster device, then the one with more memory.
func Ranked(devices []Device) []Device {
	rank := func(d Device) (rank int) {
		switch {
		case !d.GPU:
			rank = 4
		case !d.Discrete():
			rank = 2
		}
		if d.layered() && (!d.GPU || slices.ContainsFunc(devices, func(own Device) bool { return !own.layered() && own.twinOf(d) })) {
			rank++
		}
		return rank
	}
	return slices.SortedStableFunc(slices.Values(devices), func(a, b Device) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(b.throughput(), a.throughput()), cmp.Compare(b.Memory, a.Memory))
	})
}

// twinOf reports whether two drivers offer the same hardware. Where either does not give its address on the bus, a
// device of the same vendor and kind is taken to be the same: to share a card is worse than to leave one idle.
func (d Device) twinOf(other Device) bool {
	switch {
	case d.Handle.Platform == other.Handle.Platform:
		return false
	case !d.GPU || !other.GPU:
		return d.CPU && other.CPU && d.GPU == other.GPU
	case d.Bus != "" && other.Bus != "":
		return d.Bus == other.Bus
	}
	return d.VendorID == other.VendorID && (d.Discrete() == other.Discrete() || d.Name == other.Name)
}

// All is the name that picks every device.
const All = "all"

const smallestModelNumber = 100

// Pick returns the devices that answer to a name, the most promising first. The name is a number in the list, or part
// of the name of a device, its platform or its vendor. Every device answers to All and to no name.
func Pick(devices []Device, name string) ([]Device, error) {
	if name == "" || name == All {
		return Ranked(devices), nil
	}
	// A number beyond the list may be part of a name, as 4090 is.
	if n, err := strconv.Atoi(name); err == nil && n < smallestModelNumber {
		if n >= 0 && n < len(devices) {
			return devices[n : n+1], nil
		}
		return nil, unknown(devices, name)
	}
	matches := slices.DeleteFunc(Ranked(devices), func(d Device) bool {
		return !strings.Contains(strings.ToLower(d.Name+"\n"+d.Platform+"\n"+d.Vendor), strings.ToLower(name))
	})
	if len(matches) == 0 {
		return nil, unknown(devices, name)
	}
	return matches, nil
}

func unknown(devices []Device, name string) error {
	names := make([]string, len(devices))
	for i, d := range devices {
		names[i] = fmt.Sprintf("%d (%s)", i, d.Name)
	}
	return fmt.Errorf("unknown device %q: choose from %s", name, strings.Join(names, ", "))
}
