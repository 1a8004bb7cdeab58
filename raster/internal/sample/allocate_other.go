//go:build !linux

package sample

import "fmt"

// maxBytes is more than any machine that runs these systems has.
const maxBytes = 1 << 42

// Allocate returns n zero bytes, unless n is absurd.
func Allocate(n int) ([]byte, error) {
	if int64(n) > maxBytes {
		return nil, fmt.Errorf("the array needs %d MiB of memory", n>>20)
	}
	return make([]byte, n), nil
}
