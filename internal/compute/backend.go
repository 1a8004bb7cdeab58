// Package compute is the contract that a backend fulfils: buffers, fused passes over them, and
// linear operators. Package computetest holds the suite that every backend passes.
//
// Operations are queued and return nothing. Those with sums take a pointer to a struct, which is
// valid after the next Wait. The first failure sticks: later operations do nothing, and Wait,
// Download and Err report it until Reset. A Backend serves one goroutine at a time.
//
// Package gpu hands several of these structs to its kernels by value, so the order of their fields matters.
package compute

import (
	"errors"

	"github.com/gpufista/gpufista/internal/volume"
)

// ErrOutOfMemory marks failures that a smaller problem may avoid.
var ErrOutOfMemory = errors.New("out of device memory")

// ErrReset marks the first loss of a device. Reset then opens it again, without the buffers that it held.
var ErrReset = errors.New("the device was lost")

// Surviving runs work, and once more from its start if the device was reset meanwhile, of which notify is told.
func Surviving(b Core, notify func(string), work func() error) error {
	err := work()
	if !errors.Is(err, ErrReset) {
		return err
	}
	if b.Reset(); b.Err() != nil {
		return b.Err()
	}
	notify(b.Info().Device + " was reset and has been opened again; the finished work is kept")
	return work()
}

// Shape is the extent of a buffer.
type Shape = volume.Shape

// Vector returns the shape of n numbers in a row.
func Vector(n int) Shape { return Shape{Components: 1, Depth: 1, Height: 1, Width: n} }

// Buffer is an array that lives on a backend.
type Buffer interface {
	Shape() Shape
	// Release frees the buffer. A second call does nothing.
	Release()
}

// Info describes a backend.
type Info struct {
	// Backend is "opencl" or "cpu".
	Backend string
	Device  string
	// Epsilon is the unit roundoff: 2^-24 or 2^-53.
	Epsilon float64
	// Memory and MaxBuffer are the limits in bytes on all buffers and on one; 0 means unknown.
	Memory, MaxBuffer int64
	// OwnMemory says that the buffers take none of the host's memory, as on a discrete card.
	OwnMemory bool
	// SpareField says that TVSteps is faster with a DualState.Spare.
	SpareField bool
}

// Stats counts what a backend has done since it was opened.
type Stats struct {
	LiveBuffers                    int
	LiveBytes, PeakBytes           int64
	BytesToDevice, BytesFromDevice int64
	Launches, Waits                int64
	// BytesTouched adds up, over launches, the size of each buffer read and of each written: the
	// traffic of global memory if caches catch all reuse within a launch and none between.
	BytesTouched int64
}

// Core is memory, transfers and synchronisation.
type Core interface {
	Info() Info
	Stats() Stats

	// Bytes is the memory that a buffer of this shape takes.
	Bytes(Shape) int64
	// NewBuffer returns a buffer of zeros. After a failure it returns an inert one, never nil.
	NewBuffer(Shape) Buffer
	Upload(dst Buffer, src []float64)
	// UploadScaled sends (src - centre)*factor, with NaN for what is not finite.
	UploadScaled(dst Buffer, src []float64, centre, factor float64)
	Download(dst []float64, src Buffer) error
	// UploadRows and DownloadRows transfer a buffer that the host never holds whole. They call visit for
	// each row in order, numbered through components, depth and height, to fill it or to take it.
	UploadRows(dst Buffer, visit func(index int, row []float64))
	DownloadRows(src Buffer, visit func(index int, row []float64)) error

	// Wait finishes the queued work and fills in the sums asked for since the last Wait. At most
	// MaxSums may be pending, which keeps the transfer within 256 bytes.
	Wait() error
	Err() error
	// Fail records a failure, unless there is one already.
	Fail(error)
	// Reset clears a failure, so that the backend can try a smaller problem.
	Reset()
	Close() error
}

// MaxSums is how many sums may be pending at a Wait.
const MaxSums = 32

// Backend is the whole contract.
type Backend interface {
	Core
	Vectors
	DataTerms
	TotalVariation
	Hessians
	Windows
	Operators
}

// Rescale fills dst as UploadScaled does.
func Rescale[T float32 | float64](dst []T, src []float64, centre, factor float64) {
	for i, v := range src[:len(dst)] {
		dst[i] = T((v-centre)*factor + (v - v))
	}
}
