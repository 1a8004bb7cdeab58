package backends

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

func TestPick(t *testing.T) {
	devices := []driver.Device{
		{Name: "cpu-haswell", Platform: "Portable Computing Language", CPU: true, SharesMemory: true, Memory: 64},
		{Name: "Iris Xe", Vendor: "Intel", GPU: true, SharesMemory: true, Memory: 32},
		{Name: "GeForce RTX 3060", Vendor: "NVIDIA", GPU: true, Memory: 12},
		{Name: "GeForce RTX 4090", Vendor: "NVIDIA", GPU: true, Memory: 24},
	}
	for name, want := range map[string]string{
		"":         "GeForce RTX 4090",
		"all":      "GeForce RTX 4090, GeForce RTX 3060, Iris Xe, cpu-haswell",
		"0":        "cpu-haswell",
		"3060":     "GeForce RTX 3060",
		"intel":    "Iris Xe",
		"portable": "cpu-haswell",
		"nvidia":   "GeForce RTX 4090",
		"4":        "",
		"-1":       "",
		"radeon":   "",
	} {
		picked, err := driver.Pick(devices, name)
		if name != driver.All {
			picked = picked[:min(1, len(picked))]
		}
		var names []string
		for _, d := range picked {
			names = append(names, d.Name)
		}
		if got := strings.Join(names, ", "); got != want || (err != nil) != (want == "") {
			t.Errorf("device %q gives %q, %v; want %q", name, got, err, want)
		}
	}
}

func TestRequestsThatMakeNoSense(t *testing.T) {
	for _, r := range []Request{{Backend: "cuda"}, {Shape: "round"}, {Backend: "cpu", Device: "0"}, {Backend: "cpu", Shape: "gpu"}} {
		if _, err := Open(r); err == nil {
			t.Errorf("%+v was accepted", r)
		}
	}
}

func TestWithNoDriver(t *testing.T) {
	rig.NoDriver.Run(t, func(t *testing.T) {
		for _, r := range []Request{{}, {Backend: "auto", Device: "all", Shape: "auto"}} {
			set, err := Open(r)
			if err != nil || set.Backends[0].Info().Backend != "cpu" || !strings.Contains(set.Fallback, "OpenCL") {
				t.Errorf("%+v gives %+v, %v", r, set, err)
			}
		}
		for _, r := range []Request{{Backend: "opencl"}, {Device: "0"}, {Shape: "gpu"}} {
			if _, err := Open(r); err == nil {
				t.Errorf("%+v fell back", r)
			}
		}
	})
}

func TestAllDevices(t *testing.T) {
	rig.PoCL.With("POCL_DEVICES=pthread pthread").Run(t, func(t *testing.T) {
		set, err := Open(Request{Device: "all", Memory: 1 << 20})
		if err != nil || len(set.Backends) != 2 || set.Backends[1].Info().Memory != 1<<20 {
			t.Fatalf("%+v, %v", set, err)
		}
		if err := set.Close(); err != nil {
			t.Error(err)
		}
	})
}

// TestACardIsOpenedOnce has a second driver offer the card again, and an APU that claims more memory as its own.
func TestACardIsOpenedOnce(t *testing.T) {
	rig.Card.With("POCL_DEVICES=pthread pthread pthread").Run(t, func(t *testing.T) {
		t.Setenv("GPUFISTA_CACHE", t.TempDir())
		if devices, err := driver.Devices(); len(devices) != 3 || driver.Ranked(devices)[0].Platform != "Stand-in" {
			t.Fatalf("the drivers offer %+v, %v", devices, err)
		}
		for name, want := range map[string]string{"": "Stand-in card true", "all": "Stand-in card true, Stand-in APU (gfx1103) false"} {
			set, err := Open(Request{Device: name})
			var opened []string
			for _, b := range set.Backends {
				opened = append(opened, fmt.Sprint(b.Info().Device, " ", b.Info().OwnMemory))
			}
			if got := strings.Join(opened, ", "); got != want || errors.Join(err, set.Close()) != nil {
				t.Errorf("device %q opens %q, %v; want %q", name, got, err, want)
			}
		}
	})
}

func TestACardThatFailsItsCheckIsPassedOver(t *testing.T) {
	rig.Card.With("STANDIN_OPTIONS=-cl-unsafe-math-optimizations").Run(t, func(t *testing.T) {
		t.Setenv("GPUFISTA_CACHE", t.TempDir())
		set, err := Open(Request{})
		if err != nil || set.Backends[0].Info().Backend != "cpu" || !strings.Contains(fmt.Sprint(set.Refused), "reorders additions") {
			t.Errorf("the default is %+v, %v", set, err)
		}
		if _, err := Open(Request{Device: "0"}); err == nil || !strings.Contains(err.Error(), "reorders additions") {
			t.Errorf("naming the card gives %v", err)
		}
	})
}

func TestAnUnknownAPUDoesNotOutrankACard(t *testing.T) {
	apu := driver.Device{Name: "APU", GPU: true, VendorID: 0x1002, ComputeUnits: 6, Megahertz: 2700, Memory: 32}
	card := driver.Device{Name: "card", GPU: true, VendorID: 0x10de, ComputeUnits: 20, Megahertz: 1700, Memory: 8}
	if best := driver.Ranked([]driver.Device{apu, card})[0]; best != card {
		t.Errorf("the best is %+v", best)
	}
}
