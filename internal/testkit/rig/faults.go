package rig

import (
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

// Fault is a way for a driver to fail.
type Fault struct {
	Status driver.Status
	// Lasting makes every later call fail too, as they do once a watchdog has reset the device.
	Lasting bool
}

// Failures names the calls that have failed in one run.
type Failures []string

// Explain reports that there is no error, or that it names a call that failed.
func (f Failures) Explain(err error) bool {
	return err == nil || slices.ContainsFunc(f, func(call string) bool { return strings.Contains(err.Error(), call) })
}

// FailEachCall runs work once undisturbed, then once for each OpenCL call that it makes, with that call
// failing, and checks that no object is ever left behind. Nothing else in the process may use OpenCL
// meanwhile. The result holds the names of all the calls that failed.
//
// Of the calls that set one kernel's arguments only the first fails, since one loop makes them all.
func (f Fault) FailEachCall(t *testing.T, work func(failed *Failures)) (covered map[string]bool) {
	t.Helper()
	defer driver.Intercept(nil)
	covered = map[string]bool{}
	for doomed := 0; !t.Failed(); doomed++ {
		count, previous, failed, before := 0, "", Failures(nil), driver.LiveObjects.Load()
		driver.Intercept(func(call string) driver.Status {
			if call != "clSetKernelArg" || call != previous {
				count++
			}
			previous = call
			if failed == nil && count != doomed || failed != nil && !f.Lasting {
				return driver.Success
			}
			failed, covered[call] = append(failed, call), true
			return f.Status
		})
		work(&failed)
		if leaked := driver.LiveObjects.Load() - before; leaked != 0 {
			t.Errorf("with %q failing, %d objects leaked", failed, leaked)
		}
		if doomed > 0 && failed == nil {
			t.Logf("%d calls failed in turn", doomed-1)
			break
		}
	}
	return covered
}
