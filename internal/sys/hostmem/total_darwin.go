package hostmem

import "golang.org/x/sys/unix"

// Total is the machine's memory, or 0 if unknown.
func Total() int64 {
	bytes, _ := unix.SysctlUint64("hw.memsize")
	return int64(bytes)
}
