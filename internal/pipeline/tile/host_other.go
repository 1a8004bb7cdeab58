//go:build !linux && !darwin && !windows

package tile

// HostMemory is unknown on this system.
func HostMemory() int64 { return 0 }
