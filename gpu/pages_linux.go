package gpu

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/gpufista/gpufista/internal/sys/hugepage"
)

// mapPages returns a fresh mapping, and so many bytes of it that start on a huge page. Both are nil
// if the system has none to give.
func mapPages(bytes int) (pages, aligned []byte) {
	pages, err := unix.Mmap(-1, 0, bytes+hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil, nil
	}
	skip := -uintptr(unsafe.Pointer(&pages[0])) % hugePage
	aligned = pages[skip:][:bytes]
	hugepage.Advise(aligned)
	return pages, aligned
}

func unmapPages(pages []byte) error { return unix.Munmap(pages) }
