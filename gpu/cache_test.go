package gpu_test

import (
	"crypto/sha256"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// compilations runs a kernel on a fresh backend, checks its answer, and counts the builds from source.
func compilations(t *testing.T, d driver.Device) (count int) {
	t.Helper()
	driver.Intercept(func(call string) driver.Status {
		if call == "clCreateProgramWithSource" {
			count++
		}
		return driver.Success
	})
	defer driver.Intercept(nil)
	b := rig.Open(t, driver.Options{Device: d, Tuning: driver.Tuning{GroupSize: 1, GroupsPerUnit: 1}})
	var total float64
	gpu.Sum(b, uploaded(b, 100, func(i int) float64 { return float64(i) }), &total)
	if err := b.Wait(); err != nil || total != 4950 {
		t.Fatalf("the sum is %v, %v", total, err)
	}
	if err := b.Close(); err != nil {
		t.Fatal(err)
	}
	return count
}

func TestProgramCache(t *testing.T) {
	for platform, r := range map[string]rig.Rig{"Portable Computing Language": rig.PoCL, "rusticl": rig.Rusticl} {
		t.Run(platform, func(t *testing.T) {
			r.Run(t, func(t *testing.T) { checkProgramCache(t, onlyDevice(t, platform)) })
		})
	}
}

func checkProgramCache(t *testing.T, d driver.Device) {
	t.Helper()
	d.ComputeUnits = 1 // The sums then need no second program.
	folder := t.TempDir()
	t.Setenv("GPUFISTA_CACHE", folder)
	expect := func(when string, d driver.Device, want int) {
		t.Helper()
		if got := compilations(t, d); got != want {
			t.Errorf("%s: %d compilations, want %d", when, got, want)
		}
	}
	programs := 1
	if driver.AutoShape.On(d) == driver.GPUShape {
		programs++ // to zero the buffer
	}
	expect("at first", d, programs)
	expect("again", d, 0)

	files, _ := filepath.Glob(filepath.Join(folder, "programs", "*"))
	if len(files) != programs {
		t.Fatalf("the cache holds %v", files)
	}
	intact, err := os.ReadFile(files[0])
	if err != nil {
		t.Fatal(err)
	}
	flipped := append([]byte(nil), intact...)
	flipped[len(flipped)/2] ^= 1
	for damage, content := range map[string][]byte{"empty": nil, "cut off": intact[:sha256.Size+100], "one bit flipped": flipped} {
		if err := os.WriteFile(files[0], content, 0o600); err != nil {
			t.Fatal(err)
		}
		expect(damage, d, 1)
		expect("after "+damage, d, 0)
	}

	updated := d
	updated.Driver += ".1"
	expect("after a driver update", updated, programs)

	t.Setenv("GPUFISTA_CACHE", filepath.Join(files[0], "below a file"))
	expect("with no folder to write to", d, programs)
}

func TestTheGPUShapeOnACPUIsNotKept(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("GPUFISTA_CACHE", folder)
	rig.PoCL.Run(t, func(t *testing.T) {
		b := rig.Open(t, driver.Options{Shape: driver.GPUShape})
		x := uploaded(b, 3, func(int) float64 { return 1 })
		b.Triad(b.NewBuffer(x.Shape()), x, x, 1)
		err := errors.Join(b.Wait(), b.Close())
		if kept, _ := filepath.Glob(filepath.Join(folder, "programs", "*")); err != nil || len(kept) > 0 {
			t.Errorf("the cache holds %v (%v)", kept, err)
		}
	})
}

func TestTuningIsRemembered(t *testing.T) {
	t.Setenv("GPUFISTA_CACHE", t.TempDir())
	d, best := driver.Device{Name: "card", Driver: "1", GPU: true, MaxGroup: 1024}, driver.Tuning{GroupSize: 64, GroupsPerUnit: 32}
	usual := driver.Tunings(d, driver.AutoShape)[0]
	path, err := best.Remember(d, driver.AutoShape)
	if err != nil {
		t.Fatal(err)
	}
	if got := driver.TuningFor(d, driver.GPUShape); got != best {
		t.Errorf("remembered %v, want %v", got, best)
	}
	updated := d
	updated.Driver = "2"
	if driver.TuningFor(updated, driver.GPUShape) != usual || driver.TuningFor(d, driver.CPUShape).GroupSize != 1 {
		t.Error("a tuning was carried over to another driver or shape")
	}
	for content, want := range map[string]driver.Tuning{
		`{"format": 1, "group_size": 64, "groups_per_unit": 32}`: best,
		`{"format": 2, "group_size": 64, "groups_per_unit": 32}`: usual,
		`{"format": 1, "group_size": 0, "groups_per_unit": 32}`:  usual,
		`{"format": 1, "group_size": 64, "groups_per_unit": -1}`: usual,
		`{"format": 1, "group_s`:                                 usual,
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := driver.TuningFor(d, driver.GPUShape); got != want {
			t.Errorf("%s gives %v, want %v", content, got, want)
		}
	}
}
