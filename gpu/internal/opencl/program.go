package opencl

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

var (
	programFromSource = declare("clCreateProgramWithSource")
	programFromBinary = declare("clCreateProgramWithBinary")
	buildProgram      = declare("clBuildProgram")
	getProgramInfo    = declare("clGetProgramInfo")
	getBuildInfo      = declare("clGetProgramBuildInfo")
	releaseProgram    = declare("clReleaseProgram")
	createKernel      = declare("clCreateKernel")
	getKernelInfo     = declare("clGetKernelInfo")
	getGroupInfo      = declare("clGetKernelWorkGroupInfo")
	setKernelArg      = declare("clSetKernelArg")
	releaseKernel     = declare("clReleaseKernel")
)

const (
	programBinarySizes  = 0x1165
	programBinaries     = 0x1166
	programBuildLog     = 0x1183
	kernelNumArgs       = 0x1191
	kernelWorkGroupSize = 0x11B0
	kernelLocalMemSize  = 0x11B2
)

// Program is a built program.
type Program struct {
	device, id uintptr
}

// Build compiles OpenCL C. A compiler's complaint comes with its log.
func (q *Queue) Build(source, options string) (Program, error) {
	text := cString(source)
	defer pin(text)()
	id, err := programFromSource.create(q.context, 1, uintptr(unsafe.Pointer(&text)), 0)
	if err != nil {
		return Program{}, err
	}
	return Program{q.device, id}.build(options)
}

// Load makes a program from what Binary returned on the same device and driver. Drivers trust these
// bytes, so the caller must know them to be intact.
func (q *Queue) Load(binary []byte, options string) (Program, error) {
	if len(binary) == 0 {
		return Program{}, programFromBinary.check(driver.InvalidValue)
	}
	start, size, device := &binary[0], uintptr(len(binary)), q.device
	defer pin(start)()
	id, err := programFromBinary.create(q.context, 1, uintptr(unsafe.Pointer(&device)),
		uintptr(unsafe.Pointer(&size)), uintptr(unsafe.Pointer(&start)), 0)
	if err != nil {
		return Program{}, err
	}
	return Program{q.device, id}.build(options)
}

func (p Program) build(options string) (Program, error) {
	defer shield()()
	err := buildProgram.call(p.id, 1, uintptr(unsafe.Pointer(&p.device)), uintptr(unsafe.Pointer(cString(options))), 0, 0)
	if err == nil {
		return p, nil
	}
	if log := newQuery(getBuildInfo, p.id, p.device).text(programBuildLog); log != "" {
		err = fmt.Errorf("%w\n%s", err, log)
	}
	return Program{}, errors.Join(err, p.Release())
}

// Binary returns the program in the driver's own form. It is empty where the driver offers none.
func (p Program) Binary() ([]byte, error) {
	defer shield()()
	q := newQuery(getProgramInfo, p.id)
	binary := make([]byte, number[uintptr](q, programBinarySizes))
	if len(binary) == 0 {
		return nil, q.err
	}
	start := &binary[0]
	defer pin(start)()
	q.ask(programBinaries, unsafe.Sizeof(start), uintptr(unsafe.Pointer(&start)), 0)
	return binary, q.err
}

// Release gives up the program. Its kernels stay usable.
func (p Program) Release() error { return releaseProgram.release(p.id) }

// Kernel is an entry point with its limits. Its arguments are state, so it serves one goroutine.
type Kernel struct {
	id        uintptr
	Arguments int
	MaxGroup  int
	// LocalMemory counts the bytes that the kernel takes besides its arguments.
	LocalMemory int64
}

// Kernel finds an entry point by name.
func (p Program) Kernel(name string) (Kernel, error) {
	id, err := createKernel.create(p.id, uintptr(unsafe.Pointer(cString(name))))
	if err != nil {
		return Kernel{}, err
	}
	info, group := newQuery(getKernelInfo, id), newQuery(getGroupInfo, id, p.device)
	k := Kernel{
		id:          id,
		Arguments:   int(number[uint32](info, kernelNumArgs)),
		MaxGroup:    int(number[uintptr](group, kernelWorkGroupSize)),
		LocalMemory: int64(number[uint64](group, kernelLocalMemSize)),
	}
	if err := errors.Join(info.err, group.err); err != nil {
		return Kernel{}, errors.Join(err, k.Release())
	}
	return k, nil
}

// Release gives up the kernel.
func (k Kernel) Release() error { return releaseKernel.release(k.id) }

// SetBuffer passes a buffer, or a null pointer for the null buffer.
func (k Kernel) SetBuffer(index int, b Buffer) error {
	return setKernelArg.call(k.id, uintptr(index), unsafe.Sizeof(b), uintptr(unsafe.Pointer(&b)))
}

// SetValue passes a number or a struct of 32-bit fields, given as its words. There is at least one.
func (k Kernel) SetValue(index int, words []uint32) error {
	return setKernelArg.call(k.id, uintptr(index), 4*uintptr(len(words)), uintptr(unsafe.Pointer(&words[0])))
}

// SetLocal passes so many bytes of local memory.
func (k Kernel) SetLocal(index int, bytes int64) error {
	return setKernelArg.call(k.id, uintptr(index), uintptr(bytes), 0)
}
