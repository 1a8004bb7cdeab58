//go:build !noopencl && (linux || darwin) && (amd64 || arm64)

package opencl

import (
	"fmt"
	"runtime"

	"github.com/ebitengine/purego"
)

func openLibrary() (find func(name string) (uintptr, error), err error) {
	name := "libOpenCL.so.1"
	if runtime.GOOS == "darwin" {
		name = "/System/Library/Frameworks/OpenCL.framework/OpenCL"
	}
	library, err := purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil && runtime.GOOS == "linux" {
		// Some vendors of ARM boards ship the library under its bare name alone.
		if bare, absent := purego.Dlopen("libOpenCL.so", purego.RTLD_NOW|purego.RTLD_LOCAL); absent == nil {
			library, err = bare, nil
		}
	}
	if err != nil {
		return nil, fmt.Errorf("no OpenCL library (%w)", err)
	}
	return func(name string) (uintptr, error) { return purego.Dlsym(library, name) }, nil
}

func callC(address uintptr, args []uintptr) uintptr {
	result, _, _ := purego.SyscallN(address, args...)
	return result
}
