package gpu_test

import (
	"strings"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

func TestOpenTakesTheDeviceThatDevicesNames(t *testing.T) {
	rig.RequireOpenCL(t)
	names, err := gpu.Devices()
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"0", strings.ToUpper(names[0])} {
		if d, err := gpu.Open(gpu.Options{Device: name}); err != nil || d.Name() != names[0] || d.Close() != nil {
			t.Errorf("device %q is %q, %v", name, d.Name(), err)
		}
	}
	for o, cause := range map[gpu.Options]string{{Device: "abacus"}: names[0], {Device: "all"}: "one device", {Memory: -1}: "negative"} {
		if _, err := gpu.Open(o); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%+v gives %v", o, err)
		}
	}
}
