package backends

import (
	"strings"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

func TestPick(t *testing.T) {
	devices := []gpu.Device{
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
		picked, err := pick(devices, name)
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
