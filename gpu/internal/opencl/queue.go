package opencl

import (
	"errors"
	"unsafe"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

var (
	createContext  = declare("clCreateContext")
	releaseContext = declare("clReleaseContext")
	createQueue    = declare("clCreateCommandQueue")
	releaseQueue   = declare("clReleaseCommandQueue")
	createBuffer   = declare("clCreateBuffer")
	releaseBuffer  = declare("clReleaseMemObject")
	enqueueWrite   = declare("clEnqueueWriteBuffer")
	enqueueRead    = declare("clEnqueueReadBuffer")
	enqueueCopy    = declare("clEnqueueCopyBuffer")
	enqueueMap     = declare("clEnqueueMapBuffer")
	enqueueUnmap   = declare("clEnqueueUnmapMemObject")
	enqueueKernel  = declare("clEnqueueNDRangeKernel")
	flush          = declare("clFlush")
	finish         = declare("clFinish")
)

const (
	contextPlatform = 0x1084
	memReadWrite    = 1 << 0
	memUseHostPtr   = 1 << 3
	mapReadWrite    = 1<<0 | 1<<1
	blocking        = 1
)

// Queue is a context on one device with its one in-order command queue.
type Queue struct {
	device, context, id uintptr
}

// NewQueue opens a device.
func NewQueue(d driver.Device) (*Queue, error) {
	if d.Handle.ID == 0 {
		return nil, driver.DeviceNotFound
	}
	defer shield()()
	properties := [...]uintptr{contextPlatform, d.Handle.Platform, 0}
	context, err := createContext.create(uintptr(unsafe.Pointer(&properties)), 1, uintptr(unsafe.Pointer(&d.Handle.ID)), 0, 0)
	if err != nil {
		return nil, err
	}
	id, err := createQueue.create(context, d.Handle.ID, 0)
	if err != nil {
		return nil, errors.Join(err, releaseContext.release(context))
	}
	return &Queue{d.Handle.ID, context, id}, nil
}

// Release gives up the queue and its context.
func (q *Queue) Release() error {
	return errors.Join(releaseQueue.release(q.id), releaseContext.release(q.context))
}

// Flush sends the queued commands to the device.
func (q *Queue) Flush() error { return flush.call(q.id) }

// Finish waits for the queued commands.
func (q *Queue) Finish() error { return finish.call(q.id) }

// Buffer is device memory. Zero is the null buffer.
type Buffer uintptr

// NewBuffer reserves memory. Most drivers take it only at its first use, and fail only then.
func (q *Queue) NewBuffer(bytes int64) (Buffer, error) {
	id, err := createBuffer.create(q.context, memReadWrite, uintptr(bytes), 0)
	return Buffer(id), err
}

// NewBufferIn makes a buffer of memory from outside Go's heap. That memory must outlive the buffer
// and every command that uses it.
func (q *Queue) NewBufferIn(memory []float32) (Buffer, error) {
	id, err := createBuffer.create(q.context, memReadWrite|memUseHostPtr, 4*uintptr(len(memory)),
		uintptr(unsafe.Pointer(&memory[0])))
	return Buffer(id), err
}

// Visit waits for the queue, then lets the host read and write the memory that NewBufferIn was given.
func (q *Queue) Visit(b Buffer, memory []float32, visit func()) error {
	start, err := enqueueMap.callWithStatus(q.id, uintptr(b), blocking, mapReadWrite, 0, 4*uintptr(len(memory)), 0, 0, 0)
	if err != nil {
		return err
	}
	visit()
	return enqueueUnmap.call(q.id, uintptr(b), start, 0, 0, 0)
}

// Release frees the buffer once the queued commands are done with it.
func (b Buffer) Release() error { return releaseBuffer.release(uintptr(b)) }

// Copy queues a copy of so many bytes between two buffers, at offsets in bytes.
func (q *Queue) Copy(dst Buffer, to int64, src Buffer, from, bytes int64) error {
	return enqueueCopy.call(q.id, uintptr(src), uintptr(dst), uintptr(from), uintptr(to), uintptr(bytes), 0, 0, 0)
}

// Write copies src into the buffer, starting at element `first`. The caller may then reuse src.
func (q *Queue) Write(b Buffer, first int, src []float32) error {
	return q.transfer(enqueueWrite, b, first, src)
}

// Read waits for the queue, then copies from the buffer, starting at element `first`.
func (q *Queue) Read(b Buffer, first int, dst []float32) error {
	return q.transfer(enqueueRead, b, first, dst)
}

func (q *Queue) transfer(f *function, b Buffer, first int, host []float32) error {
	if len(host) == 0 {
		return nil
	}
	return f.call(q.id, uintptr(b), blocking, 4*uintptr(first), 4*uintptr(len(host)),
		uintptr(unsafe.Pointer(&host[0])), 0, 0, 0)
}

// Launch queues a kernel over a one-dimensional range.
func (q *Queue) Launch(k Kernel, groups, groupSize int) error {
	sizes := [2]uintptr{uintptr(groups * groupSize), uintptr(groupSize)}
	return enqueueKernel.call(q.id, k.id, 1, 0,
		uintptr(unsafe.Pointer(&sizes[0])), uintptr(unsafe.Pointer(&sizes[1])), 0, 0, 0)
}

// LaunchSlice queues some of the groups of a launch. The kernel finds their place in the whole in the offsets of two
// more dimensions.
func (q *Queue) LaunchSlice(k Kernel, first, groups, allGroups, groupSize int) error {
	ranges := [3][3]uintptr{
		{uintptr(first * groupSize), uintptr(allGroups), uintptr(first)}, {uintptr(groups * groupSize), 1, 1}, {uintptr(groupSize), 1, 1},
	}
	return enqueueKernel.call(q.id, k.id, 3,
		uintptr(unsafe.Pointer(&ranges[0])), uintptr(unsafe.Pointer(&ranges[1])), uintptr(unsafe.Pointer(&ranges[2])), 0, 0, 0)
}
