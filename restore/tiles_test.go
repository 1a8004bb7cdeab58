package restore

import (
	"math"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/backends"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// boastful is a device that has less memory than it says.
type boastful struct{ compute.Backend }

func (b boastful) Info() compute.Info {
	info := b.Backend.Info()
	info.Memory, info.MaxBuffer = 1<<30, 1<<30
	return info
}

func TestImageThatDoesNotFitAfterAllIsTiled(t *testing.T) {
	b := newBench(t)
	p, o := Problem{Image: b.array("YX", []int{100, 120}, stripes(1, 100*120, 120))}, Options{Lambda: []float64{3}}
	want, _ := b.solve(p, o)
	b.device.adopt(backends.Set{Backends: []compute.Backend{boastful{rig.Open(t, driver.Options{Memory: 200 << 10})}}})
	got, report := b.solve(p, o)
	b.equal("the result", got, want, 0.5)
	notes := strings.Join(report.Notes, "\n")
	if report.Tiles < 2 || report.Backend != "opencl" || !strings.Contains(notes, "could not allocate") {
		t.Errorf("%d tiles on %s: %s", report.Tiles, report.Backend, notes)
	}
}

func TestOverlappingTilesCountEachSampleOnce(t *testing.T) {
	b, samples := newBench(t), stripes(1, 20*160, 160)
	for i := 0; i < len(samples); i += 50 {
		samples[i] = math.NaN()
	}
	b.device.memory = 200 << 10
	_, report := b.solve(Problem{Image: b.array("YX", []int{20, 160}, samples)}, Options{Lambda: []float64{2}})
	if report.Tiles < 2 || report.Missing != int64(len(samples)/50) {
		t.Errorf("%d tiles have %d missing samples, want %d", report.Tiles, report.Missing, len(samples)/50)
	}
}
