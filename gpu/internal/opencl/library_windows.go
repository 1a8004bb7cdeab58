//go:build !noopencl && (amd64 || arm64)

package opencl

import (
	"fmt"
	"syscall"

	"golang.org/x/sys/windows"
)

func openLibrary() (find func(name string) (uintptr, error), err error) {
	// The flag leaves the working directory out of the search, since it may hold anyone's files.
	library, err := windows.LoadLibraryEx("OpenCL.dll", 0, windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS)
	if err != nil {
		return nil, fmt.Errorf("no OpenCL library (OpenCL.dll: %w)", err)
	}
	return func(name string) (uintptr, error) { return windows.GetProcAddress(library, name) }, nil
}

func callC(address uintptr, args []uintptr) uintptr {
	result, _, _ := syscall.SyscallN(address, args...)
	return result
}
