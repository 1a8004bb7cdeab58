package sample

import (
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/gpufista/gpufista/internal/sys/hugepage"
)

// checkedFrom spares small arrays a system call.
const checkedFrom = 4 << 20

// Allocate returns n zero bytes. It fails where the runtime would end the
// process: when the machine does not have that much memory.
func Allocate(n int) ([]byte, error) {
	if n < checkedFrom {
		return make([]byte, n), nil
	}
	var system unix.Sysinfo_t
	if unix.Sysinfo(&system) == nil {
		if total := float64(system.Totalram+system.Totalswap) * float64(system.Unit); float64(n) > total {
			return nil, fmt.Errorf("the array needs %d MiB, but this machine has %.0f MiB of memory", n>>20, total/(1<<20))
		}
	}
	return hugepage.Make[byte](n), nil
}
