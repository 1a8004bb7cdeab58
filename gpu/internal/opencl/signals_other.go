//go:build !linux || !(amd64 || arm64)

package opencl

// shield has nothing to do where the drivers leave signals alone.
func shield() (lower func()) { return func() {} }
