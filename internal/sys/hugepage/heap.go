package hugepage

import (
	"runtime"
	"runtime/debug"
)

// firstHeap is about what the estimates of one image allocate, in small pieces, before it is solved.
const firstHeap = 48 << 20

// StartHeap lets a command begin with a heap in huge pages, which is not collected until it is full. Growing there
// from Go's 4 MiB takes six collections and 15,000 page faults, a third of the host's time in a short run.
func StartHeap() {
	const goFirstHeap, usual = 4 << 20, 100
	percent := debug.SetGCPercent(-1)
	// The advice outlives the slice, and the heap hands out its lowest free addresses first.
	Make[byte](2 * firstHeap)
	runtime.GC()
	debug.SetGCPercent(percent)
	if percent == usual { // Otherwise GOGC was set.
		debug.SetGCPercent(usual * firstHeap / goFirstHeap)
		runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
	}
}
