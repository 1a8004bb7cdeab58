package gpu_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// countCalls counts the calls of one function of the library that work makes.
func countCalls(name string, work func()) (count int) {
	driver.Intercept(func(call string) driver.Status {
		if call == name {
			count++
		}
		return driver.Success
	})
	defer driver.Intercept(nil)
	work()
	return count
}

// sumOfRamp adds up 0 to n-1 on the device.
func sumOfRamp(b driver.Backend, n int) (total float64, err error) {
	x := uploaded(b, n, func(i int) float64 { return float64(i) })
	defer x.Release()
	gpu.Sum(b, x, &total)
	err = b.Wait()
	return total, err
}

func TestBuffersAreZeroOnACardWhoseFillsAreNot(t *testing.T) {
	rig.Card.Run(t, func(t *testing.T) {
		b := rig.Open(t, driver.Options{Guard: true})
		if info := b.Info(); !info.OwnMemory || info.Memory != 80<<30 {
			t.Errorf("the card is %+v", info)
		}
		computetest.Run(t, b, computetest.Usual, "Transfers")
	})
}

func TestADeviceIsCheckedOnce(t *testing.T) {
	for platform, r := range map[string]rig.Rig{"Portable Computing Language": rig.PoCL, "rusticl": rig.Rusticl, "Stand-in": rig.Card} {
		t.Run(platform, func(t *testing.T) {
			r.Run(t, func(t *testing.T) {
				t.Setenv("GPUFISTA_CACHE", t.TempDir())
				o := driver.Options{Device: onlyDevice(t, platform), Memory: 1000}
				launches := func() int {
					return countCalls("clEnqueueNDRangeKernel", func() {
						b, err := driver.OpenChecked(o)
						if err != nil {
							t.Fatal(err)
						}
						if b.Stats() != (compute.Stats{}) || b.Info().Memory != 1000 || b.Close() != nil {
							t.Errorf("the check left %+v and %+v", b.Stats(), b.Info())
						}
					})
				}
				first, second := launches(), launches()
				o.Device.Driver += ".1"
				if updated := launches(); first == 0 || second != 0 || updated != first {
					t.Errorf("%d launches at first, %d later, and %d with a new driver", first, second, updated)
				}
			})
		})
	}
}

func TestACardThatComputesWronglyIsRefused(t *testing.T) {
	for options, symptom := range map[string]string{"-cl-unsafe-math-optimizations": "reorders additions", "-cl-finite-math-only": "no NaN"} {
		t.Run(options, func(t *testing.T) {
			rig.Card.With("STANDIN_OPTIONS="+options).Run(t, func(t *testing.T) {
				t.Setenv("GPUFISTA_CACHE", t.TempDir())
				o := driver.Options{Device: onlyDevice(t, "Stand-in")}
				for _, want := range []int{1, 0} {
					contexts := countCalls("clCreateContext", func() {
						if _, err := driver.OpenChecked(o); err == nil || !strings.Contains(err.Error(), symptom) {
							t.Errorf("want a refusal that says %q, have %v", symptom, err)
						}
					})
					if contexts != want {
						t.Errorf("the card was opened %d times, want %d", contexts, want)
					}
				}
			})
		})
	}
}

func TestAFailedCallIsNoVerdict(t *testing.T) {
	rig.Card.With("STANDIN_RESET=2", "STANDIN_RESETS=1").Run(t, func(t *testing.T) {
		t.Setenv("GPUFISTA_CACHE", t.TempDir())
		o := driver.Options{Device: onlyDevice(t, "Stand-in")}
		if _, err := driver.OpenChecked(o); !errors.Is(err, compute.ErrReset) {
			t.Errorf("a reset during the check gives %v", err)
		}
		if b, err := driver.OpenChecked(o); err != nil || b.Close() != nil {
			t.Errorf("the next run gives %v", err)
		}
	})
}

func TestAStaleBinaryIsCompiledAgain(t *testing.T) {
	rig.Card.With("STANDIN_STALE=1").Run(t, func(t *testing.T) {
		t.Setenv("GPUFISTA_CACHE", t.TempDir())
		for _, want := range []int{0, 2} {
			loads := countCalls("clCreateProgramWithBinary", func() {
				b := rig.Open(t, driver.Options{})
				if total, err := sumOfRamp(b, 100); total != 4950 || errors.Join(err, b.Close()) != nil {
					t.Errorf("the sum is %v, %v", total, err)
				}
			})
			if loads != want {
				t.Errorf("%d programs came from the cache, want %d", loads, want)
			}
		}
	})
}

func TestALackOfMemoryIsNoReset(t *testing.T) {
	rig.Card.With("STANDIN_MEMORY=1000000").Run(t, func(t *testing.T) {
		b := rig.Open(t, driver.Options{})
		if _, err := sumOfRamp(b, 300_000); !errors.Is(err, compute.ErrOutOfMemory) || errors.Is(err, compute.ErrReset) {
			t.Errorf("a late allocation gives %v", err)
		}
		b.Reset()
		if total, err := sumOfRamp(b, 100); total != 4950 || err != nil {
			t.Errorf("a smaller sum is then %v, %v", total, err)
		}
	})
}

func TestAResetIsSurvivedOnce(t *testing.T) {
	for name, c := range map[string]struct {
		settings []string
		notes    int
		failure  string
	}{
		"one reset":  {[]string{"STANDIN_RESETS=1"}, 1, ""},
		"two resets": {[]string{"STANDIN_RESETS=2"}, 1, "was lost a second time"},
		"for good":   {[]string{"STANDIN_RESETS=1", "STANDIN_GONE=1"}, 0, "was lost, and cannot be opened again"},
	} {
		t.Run(name, func(t *testing.T) {
			rig.Card.With(append(c.settings, "STANDIN_RESET=8")...).Run(t, func(t *testing.T) {
				b, err := driver.Open(driver.Options{})
				notes := 0
				for i := 0; i < 10 && err == nil; i++ {
					err = compute.Surviving(b, func(string) { notes++ }, func() error {
						total, err := sumOfRamp(b, 100)
						if err == nil && total != 4950 {
							t.Errorf("the sum is %v", total)
						}
						return err
					})
				}
				if notes != c.notes || (err == nil) != (c.failure == "") || errors.Is(err, compute.ErrOutOfMemory) ||
					err != nil && !strings.Contains(err.Error(), c.failure) {
					t.Errorf("%d notes, and the error %v", notes, err)
				}
				_ = b.Close() // A lost device fails here too.
				if left := driver.LiveObjects.Load(); left != 0 {
					t.Errorf("%d objects are left", left)
				}
			})
		})
	}
}

// TestLongLaunchesAreCutShort gives one compute unit launches of 64 groups, of which the watchdog allows half.
func TestLongLaunchesAreCutShort(t *testing.T) {
	rig.Card.With("STANDIN_WATCHDOG=32").Run(t, func(t *testing.T) {
		d := onlyDevice(t, "Stand-in")
		d.ComputeUnits = 1
		const n = 1 << 20
		b := rig.Open(t, driver.Options{Device: d})
		gpu.LimitLaunches(b, 2<<20)
		x, y := uploaded(b, n, func(int) float64 { return 1 }), b.NewBuffer(compute.Vector(n))
		var total float64
		b.Triad(y, x, x, 1)
		gpu.Sum(b, y, &total)
		if err := b.Wait(); err != nil || total != 2*n {
			t.Errorf("the sum is %v, %v", total, err)
		}
	})
}
