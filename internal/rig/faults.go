package rig

import (
	"testing"

	"github.com/gpufista/gpufista/internal/opencl"
)

// FailEachCall runs work once undisturbed, then once for each OpenCL call that it makes, with that call
// failing, and checks that no object is ever left behind. Work learns from `failed` the name of the call
// that has failed so far, if any. Nothing else in the process may use OpenCL meanwhile.
//
// Of the calls that set one kernel's arguments only the first fails, since one loop makes them all.
func FailEachCall(t *testing.T, status opencl.Status, work func(failed func() string)) {
	t.Helper()
	defer opencl.Intercept(nil)
	for doomed := 0; !t.Failed(); doomed++ {
		count, previous, failed, before := 0, "", "", opencl.LiveObjects()
		opencl.Intercept(func(call string) opencl.Status {
			repeated := call == "clSetKernelArg" && call == previous
			if previous = call; repeated {
				return opencl.Success
			}
			if count++; count != doomed {
				return opencl.Success
			}
			failed = call
			return status
		})
		work(func() string { return failed })
		if leaked := opencl.LiveObjects() - before; leaked != 0 {
			t.Errorf("with %q failing, %d objects leaked", failed, leaked)
		}
		if doomed > 0 && failed == "" {
			t.Logf("%d calls failed in turn", doomed-1)
			return
		}
	}
}
