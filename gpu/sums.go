package gpu

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
)

// readWords is what one wait may read: a pair of floats for each sum.
const readWords = 2 * compute.MaxSums

// target is where Wait leaves one of a kernel's sums.
type target struct {
	value   *float64
	maximum bool
}

// sumsInto receives the EMIT_SUMs of a kernel, in order. A nil pointer drops one.
func sumsInto(values ...*float64) []target {
	targets := make([]target, len(values))
	for i, value := range values {
		targets[i].value = value
	}
	return targets
}

// maxInto receives an EMIT_MAX. A nil pointer drops it.
func maxInto(value *float64) target { return target{value, true} }

func (t target) merge(part float64) {
	switch {
	case t.value == nil:
	case t.maximum:
		*t.value = max(*t.value, part)
	default:
		*t.value += part
	}
}

// pendingSums tracks the sums between their launches and the next Wait. Its two small buffers are
// left out of the statistics and the memory limit, like the programs.
type pendingSums struct {
	partials, totals buffer
	// slots holds a target for each row of partials in use.
	slots []target
	// started holds the targets that have been cleared since the last Wait.
	started []*float64
	host    [readWords]float32
}

func (p *pendingSums) forget() { p.slots, p.started = p.slots[:0], p.started[:0] }

func (p *pendingSums) start(t target) {
	p.slots = append(p.slots, t)
	if t.value == nil || slices.Contains(p.started, t.value) {
		return
	}
	p.started = append(p.started, t.value)
	*t.value = 0
	if t.maximum {
		*t.value = math.Inf(-1)
	}
}

// reduce launches b.sumGroups groups of a kernel whose parameters end in SUMS, which args leaves out.
// The next Wait fills in the targets. Launches that name the same target add up in it.
func (b *backend) reduce(k *kernel, targets []target, args ...any) {
	p := &b.sums
	if len(targets) > compute.MaxSums {
		b.fail(fmt.Errorf("kernel %s has %d sums, and %d is the limit", k.name, len(targets), compute.MaxSums))
	}
	if len(p.slots)+len(targets) > compute.MaxSums {
		b.collect()
	}
	if b.err != nil {
		return
	}
	firstSlot := len(p.slots)
	for _, t := range targets {
		p.start(t)
	}
	partials := access{&p.partials, 4 * int64(len(targets)*b.sumGroups)}
	b.launch(k, b.sumGroups, b.groupSize, append(slices.Clip(args), partials, firstSlot, localBytesPerItem(4))...)
}

// Wait finishes the queued work and fills in the pending sums.
func (b *backend) Wait() error {
	b.collect()
	b.sums.forget()
	return b.err
}

// collect waits for the device and merges the slots in use into their targets.
func (b *backend) collect() {
	p := &b.sums
	b.stats.Waits++
	switch {
	case len(p.slots) == 0:
		b.finish()
	case len(p.slots)*b.sumGroups <= readWords:
		b.mergeOnHost()
	default:
		b.mergeOnDevice()
	}
	p.slots = p.slots[:0]
}

// mergeOnHost saves a launch where the parts are few enough to read.
func (b *backend) mergeOnHost() {
	p := &b.sums
	parts := p.host[:len(p.slots)*b.sumGroups]
	readRaw(parts, &p.partials, 0)
	for i, part := range parts {
		p.slots[i/b.sumGroups].merge(float64(part))
	}
}

func (b *backend) mergeOnDevice() {
	p := &b.sums
	var maxima uint32
	for slot, t := range p.slots {
		maxima |= boolWord(t.maximum) << slot
	}
	b.launch(b.kernel("runtime.cl", "finish_sums"), len(p.slots), min(b.sumGroups, 64),
		written(&p.totals), &p.partials, b.sumGroups, maxima, localBytesPerItem(8))
	if b.err != nil {
		return
	}
	pairs := p.host[:2*len(p.slots)]
	readRaw(pairs, &p.totals, 0)
	for slot, t := range p.slots {
		total := float64(pairs[2*slot])
		if !math.IsInf(total, 0) { // Beside an infinite sum, the part lost to rounding is NaN.
			total += float64(pairs[2*slot+1])
		}
		t.merge(total)
	}
}
