package gpu

import "github.com/gpufista/gpufista/internal/compute"

// Triad queues dst = x + scale*y, the pass whose speed is the device's bandwidth.
func (b *backend) Triad(dst, x, y compute.Buffer, scale float64) {
	b.sweep(b.kernel("probe.cl", "triad"), gridOf(dst), written(dst), x, y, scale)
}

// Summarise asks for the sum of a buffer and its largest magnitude.
func (b *backend) Summarise(x compute.Buffer, total, largest *float64) {
	b.reduce(b.kernel("probe.cl", "summarise"), append(sumsInto(total), maxInto(largest)), gridOf(x), x)
}
