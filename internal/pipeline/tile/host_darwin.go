package tile

import "golang.org/x/sys/unix"

// HostMemory is the machine's memory, or 0 if unknown.
func HostMemory() int64 {
	bytes, _ := unix.SysctlUint64("hw.memsize")
	return int64(bytes)
}
