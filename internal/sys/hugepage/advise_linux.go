package hugepage

import "golang.org/x/sys/unix"

// Advise asks for huge pages behind memory that has not been touched yet.
func Advise(memory []byte) {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // Without huge pages, small ones do.
}
