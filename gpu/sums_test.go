package gpu_test

import (
	"math"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

func uploaded(b compute.Core, n int, sample func(i int) float64) compute.Buffer {
	data := make([]float64, n)
	for i := range data {
		data[i] = sample(i)
	}
	buf := b.NewBuffer(compute.Vector(n))
	b.Upload(buf, data)
	return buf
}

// manyGroups forces the second stage onto the device.
var manyGroups = driver.Tuning{GroupSize: 1, GroupsPerUnit: 100}

func TestLongSumsKeepTheirDigits(t *testing.T) {
	b := rig.Open(t, driver.Options{Shape: driver.CPUShape, Tuning: manyGroups})
	const n, tenth = 1 << 22, float64(float32(0.1))
	var total float64
	gpu.Sum(b, uploaded(b, n, func(int) float64 { return tenth }), &total)
	before := b.Stats()
	if err := b.Wait(); err != nil {
		t.Fatal(err)
	}
	if relative := math.Abs(total/(n*tenth) - 1); relative > 0x1p-23 {
		t.Errorf("the sum is off by %g of itself", relative)
	}
	if read := b.Stats().BytesFromDevice - before.BytesFromDevice; read != 16 {
		t.Errorf("two sums took %d bytes", read)
	}
}

func TestSumsThatAreNotFinite(t *testing.T) {
	b := rig.Open(t, driver.Options{Shape: driver.CPUShape, Tuning: manyGroups})
	for _, bad := range []float64{math.Inf(1), math.NaN()} {
		var total float64
		gpu.Sum(b, uploaded(b, 5000, func(i int) float64 { return map[bool]float64{true: bad}[i == 1234] }), &total)
		if err := b.Wait(); err != nil || total < math.MaxFloat64 {
			t.Errorf("a sum with %v in it is %v, %v", bad, total, err)
		}
	}
}
