//go:build !linux && !darwin && !windows

package hostmem

// Total is unknown on this system.
func Total() int64 { return 0 }
