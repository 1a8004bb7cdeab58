// Package hugepage makes image-sized slices. The first touch of small pages can cost more than all the
// work that follows, above all in a virtual machine.
package hugepage

import (
	"strings"
	"unsafe"
)

// worthwhile is the size in bytes from which a slice is sure to hold a whole huge page.
const worthwhile = 4 << 20

// Make returns n zeros, in huge pages where the system has them.
func Make[T byte | uint32 | float32 | float64 | complex128](n int) []T {
	s := make([]T, n)
	if size := n * int(unsafe.Sizeof(T(0))); size >= worthwhile {
		Advise(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}

// Dirty returns n bytes that the caller must overwrite. If any part of a slice was in use before, make clears all
// of it, on one core and in small pages, since the advice comes too late. A builder's memory is not cleared.
func Dirty(n int) []byte {
	if n < worthwhile {
		return make([]byte, n)
	}
	var b strings.Builder
	b.Grow(n)
	b.WriteByte(0) // An empty string has no address.
	s := unsafe.Slice(unsafe.StringData(b.String()), n)
	Advise(s)
	return s
}
