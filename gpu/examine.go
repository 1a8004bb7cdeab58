package gpu

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
)

// exam is the Exam of examine.cl.
type exam struct {
	terms             int
	large, small, nan float64
}

// Examine implements driver.Backend. It builds one small kernel, and leaves the counters as they were.
func (b *backend) Examine() error {
	stats, device, launchBytes := b.stats, b.device, b.launchBytes
	defer func() { b.stats, b.device, b.launchBytes = stats, device, launchBytes }()
	// A job's limits on memory do not apply, and the launch is sliced as a long one would be.
	b.device.Memory, b.device.MaxBuffer, b.launchBytes = math.MaxInt64, math.MaxInt64, 1<<14
	symptom := b.examine()
	switch {
	case b.err != nil:
		return b.err
	case symptom != "":
		return &driver.Fault{Symptom: symptom}
	}
	return nil
}

func (b *backend) examine() (symptom string) {
	// The shape is no multiple of a vector or a group, and its samples add up exactly in float32.
	shape := compute.Shape{Components: 1, Depth: 2, Height: 29, Width: 71}
	ramp := make([]float64, shape.Len())
	for i := range ramp {
		ramp[i] = float64(i + 1)
	}
	x, y := b.NewBuffer(shape), b.NewBuffer(shape)
	defer x.Release()
	defer y.Release()
	read := func(buf compute.Buffer) []float64 {
		samples := make([]float64, len(ramp))
		_ = b.Download(samples, buf) // The failure sticks.
		return samples
	}

	b.Upload(y, ramp)
	b.copyBuffer(x, y)
	b.zero(y.(*buffer))
	if !slices.Equal(read(x), ramp) {
		return "a buffer does not come back as it was sent"
	}
	if !slices.Equal(read(y), make([]float64, len(ramp))) {
		return "a buffer that was zeroed is not zero"
	}

	e := exam{terms: 256, large: 1, small: 0x1p-26, nan: math.NaN()}
	var total, largest, compensated, unordered float64
	b.reduce(b.kernel(examFile, "examine"), append(sumsInto(&total, &compensated, &unordered), maxInto(&largest)),
		gridOf(x), e, written(y), x, nil)
	_ = b.Wait() // The failure sticks.
	for i, got := range read(y) {
		if want := math.Sqrt(ramp[i]/(ramp[i]+1)) / (ramp[i] + 2); !(math.Abs(got/want-1) <= 16*0x1p-23) {
			return fmt.Sprintf("a kernel computes %.8g in place of %.8g", got, want)
		}
	}
	switch n, lanes := float64(len(ramp)), float64(b.lanes); {
	case total != n*(n+1)/2 || largest != n:
		return fmt.Sprintf("the numbers from 1 to %v add up to %.9g, and the largest is %v", n, total, largest)
	case compensated != lanes*float64(e.terms)*e.small:
		return "its compiler reorders additions, so long sums lose their digits"
	case unordered != lanes:
		return "its compiler assumes that there is no NaN, which marks a missing sample"
	}
	return ""
}

// examFile is built once for each driver, so it is not worth a place in the cache.
const examFile = "examine.cl"
