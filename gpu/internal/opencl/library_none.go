//go:build noopencl || !(linux || darwin || windows) || !(amd64 || arm64)

package opencl

import "errors"

func openLibrary() (find func(name string) (uintptr, error), err error) {
	return nil, errors.New("this build leaves OpenCL out")
}

// callC is never reached, since without a library there is no device to call.
func callC(uintptr, []uintptr) uintptr { return 0 }
