// Package cpu is the backend in plain float64 Go, on all cores. It is the reference that devices are
// checked against, and the fallback where there is none. Package models solves problems on it.
package cpu

import (
	"fmt"
	"runtime"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/hugepage"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
)

// backend runs every operation at once, so its sums are valid even before Wait.
type backend struct {
	stats compute.Stats
	err   error
	// scratch is working space for the TV passes.
	scratch []float64
}

var _ compute.Backend = (*backend)(nil)

// Device is what package models solves on.
type Device = compute.Handle

// Open returns the backend. It needs no driver, and cannot fail.
func Open() *Device { return compute.NewHandle(new(backend)) }

// Info describes the backend.
func (b *backend) Info() compute.Info {
	return compute.Info{
		Backend: "cpu",
		Device:  "Go, float64, " + words.Count(runtime.GOMAXPROCS(0), "core", "cores"),
		Epsilon: 0x1p-53,
	}
}

// Stats returns the counters. Copies within host memory count as transfers.
func (b *backend) Stats() compute.Stats { return b.stats }

// Wait reports the first failure.
func (b *backend) Wait() error {
	b.stats.Waits++
	return b.err
}

// Err reports the first failure.
func (b *backend) Err() error { return b.err }

// Reset clears a failure.
func (b *backend) Reset() { b.err = nil }

// Close does nothing: the garbage collector owns the memory.
func (b *backend) Close() error { return nil }

// Fail records the first failure.
func (b *backend) Fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

type buffer struct {
	owner *backend
	shape compute.Shape
	data  []float64
}

func (buf *buffer) Shape() compute.Shape { return buf.shape }

func (buf *buffer) Release() {
	if buf.data == nil {
		return
	}
	buf.owner.stats.LiveBuffers--
	buf.owner.stats.LiveBytes -= buf.owner.Bytes(buf.shape)
	buf.data = nil
}

// samples returns a buffer's numbers, and nil for no buffer.
func samples(buf compute.Buffer) []float64 {
	if buf == nil {
		return nil
	}
	return buf.(*buffer).data
}

// Bytes is the memory that a buffer of this shape takes.
func (b *backend) Bytes(s compute.Shape) int64 { return 8 * int64(s.Len()) }

// NewBuffer returns a buffer of zeros.
func (b *backend) NewBuffer(s compute.Shape) compute.Buffer {
	b.stats.LiveBuffers++
	b.stats.LiveBytes += b.Bytes(s)
	b.stats.PeakBytes = max(b.stats.PeakBytes, b.stats.LiveBytes)
	return &buffer{owner: b, shape: s, data: hugepage.Make[float64](s.Len())}
}

// View implements host.Backend.
func (b *backend) View(image volume.Image) compute.Buffer {
	if image.Empty() {
		return nil
	}
	return &buffer{owner: b, shape: image.Shape, data: image.Data}
}

// Upload copies src into dst.
func (b *backend) Upload(dst compute.Buffer, src []float64) {
	b.stats.BytesToDevice += b.transfer(samples(dst), src)
}

// UploadScaled implements compute.Core.
func (b *backend) UploadScaled(dst compute.Buffer, src []float64, centre, factor float64) {
	b.Upload(dst, src)
	compute.Rescale(samples(dst), samples(dst), centre, factor)
}

// Download copies src into dst.
func (b *backend) Download(dst []float64, src compute.Buffer) error {
	b.stats.BytesFromDevice += b.transfer(dst, samples(src))
	return b.err
}

// UploadRows implements compute.Core.
func (b *backend) UploadRows(dst compute.Buffer, visit func(index int, row []float64)) {
	for i, width := 0, dst.Shape().Width; i*width < len(samples(dst)); i++ {
		visit(i, samples(dst)[i*width:][:width])
	}
	b.stats.BytesToDevice += b.Bytes(dst.Shape())
}

// DownloadRows implements compute.Core.
func (b *backend) DownloadRows(src compute.Buffer, visit func(index int, row []float64)) error {
	row := make([]float64, src.Shape().Width)
	for i := 0; i*len(row) < len(samples(src)); i++ {
		copy(row, samples(src)[i*len(row):])
		visit(i, row)
	}
	b.stats.BytesFromDevice += b.Bytes(src.Shape())
	return b.err
}

func (b *backend) transfer(dst, src []float64) (bytes int64) {
	if len(dst) != len(src) {
		b.Fail(fmt.Errorf("cpu: cannot copy %d samples into %d", len(src), len(dst)))
		return 0
	}
	return 8 * int64(copy(dst, src))
}
