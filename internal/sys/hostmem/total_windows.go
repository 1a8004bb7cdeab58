package hostmem

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// Total is the machine's memory, or 0 if unknown.
func Total() int64 {
	var kibibytes uint64
	query := windows.NewLazySystemDLL("kernel32.dll").NewProc("GetPhysicallyInstalledSystemMemory")
	if query.Find() == nil {
		_, _, _ = query.Call(uintptr(unsafe.Pointer(&kibibytes))) // A failure leaves the 0.
	}
	return int64(kibibytes) << 10
}
