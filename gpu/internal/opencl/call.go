// Package opencl is a thin binding of the OpenCL 1.2 calls in use. It loads the library at run time,
// so a program starts without one; the build tag noopencl leaves the loader out altogether.
//
// Transfers block, and no call takes a callback or creates an event, so the driver never keeps a
// pointer into Go's memory.
package opencl

import (
	"cmp"
	"fmt"
	"sync"
	"unsafe"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

type function struct {
	name    string
	address uintptr
}

var functions []*function

func declare(name string) *function {
	f := &function{name: name}
	functions = append(functions, f)
	return f
}

var load = sync.OnceValue(func() error {
	find, err := openLibrary()
	if err != nil {
		return err
	}
	for _, f := range functions {
		if f.address, err = find(f.name); err != nil {
			return fmt.Errorf("the OpenCL library is older than version 1.2: it lacks %s", f.name)
		}
	}
	return nil
})

// invoke is the one way into the library.
func (f *function) invoke(args []uintptr) (result uintptr, injected driver.Status) {
	if status := driver.Announce(f.name); status != driver.Success {
		return 0, status
	}
	return callC(f.address, args), driver.Success
}

func (f *function) check(status driver.Status) error {
	if status == driver.Success {
		return nil
	}
	return fmt.Errorf("%s: %w", f.name, status)
}

// call runs a function that returns a status. The directive keeps whatever the caller converts with
// uintptr(unsafe.Pointer(p)) alive and in place until the return.
//
//go:uintptrescapes
func (f *function) call(args ...uintptr) error {
	result, injected := f.invoke(args)
	return f.check(cmp.Or(injected, driver.Status(result)))
}

// callWithStatus runs a function that returns a value, and takes a pointer to the status after args.
//
//go:uintptrescapes
func (f *function) callWithStatus(args ...uintptr) (uintptr, error) {
	status := new(driver.Status)
	defer pin(status)()
	result, injected := f.invoke(append(args, uintptr(unsafe.Pointer(status))))
	return result, f.check(cmp.Or(injected, *status))
}

// create is callWithStatus for a function that returns a new object.
//
//go:uintptrescapes
func (f *function) create(args ...uintptr) (uintptr, error) {
	object, err := f.callWithStatus(args...)
	if err != nil {
		return 0, err
	}
	driver.LiveObjects.Add(1)
	return object, nil
}

// release gives an object up. The null object needs nothing.
func (f *function) release(object uintptr) error {
	if object == 0 {
		return nil
	}
	driver.LiveObjects.Add(-1)
	return f.call(object)
}
