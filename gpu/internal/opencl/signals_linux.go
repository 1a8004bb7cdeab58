//go:build amd64 || arm64

package opencl

import (
	"runtime"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// action is the kernel's struct sigaction, which is only saved and put back.
type action [4]uint64

// shielded holds the handlers from before the first of the calls that are now under a shield.
var shielded struct {
	sync.Mutex
	calls    int
	handlers [32]action
}

// shield protects the program's signals from a call that starts a driver or its compiler, until the
// returned function is called.
//
// LLVM, inside PoCL and Mesa, replaces Go's handlers with one-shot ones that delete the files of a
// build in progress, so Go's are put back. PoCL also runs a linker, which a terminal's Ctrl-C would
// kill, whereupon PoCL aborts the process. So the signals that ask a program to stop are blocked on
// this thread: the driver's threads and their children inherit that, and Go hears them elsewhere.
func shield() (lower func()) {
	runtime.LockOSThread()
	var stops, before unix.Sigset_t
	stops.Val[0] = 1<<(unix.SIGINT-1) | 1<<(unix.SIGTERM-1)
	_ = unix.PthreadSigmask(unix.SIG_BLOCK, &stops, &before) // It fails only on bad arguments.

	shielded.Lock()
	defer shielded.Unlock()
	if shielded.calls++; shielded.calls == 1 {
		for _, signal := range takenByLLVM {
			sigaction(signal, nil, &shielded.handlers[signal])
		}
	}
	return func() {
		restoreHandlers()
		_ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil)
		runtime.UnlockOSThread()
	}
}

func restoreHandlers() {
	shielded.Lock()
	defer shielded.Unlock()
	shielded.calls--
	for _, signal := range takenByLLVM {
		sigaction(signal, &shielded.handlers[signal], nil)
	}
}

// takenByLLVM leaves out SIGFPE, which PoCL needs for itself and Go does not.
var takenByLLVM = []unix.Signal{
	unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGILL, unix.SIGTRAP, unix.SIGABRT, unix.SIGBUS, unix.SIGUSR1,
	unix.SIGSEGV, unix.SIGUSR2, unix.SIGPIPE, unix.SIGTERM, unix.SIGXCPU, unix.SIGXFSZ, unix.SIGSYS,
}

func sigaction(signal unix.Signal, set, get *action) {
	const maskBytes = 8
	_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(signal),
		uintptr(unsafe.Pointer(set)), uintptr(unsafe.Pointer(get)), maskBytes, 0, 0)
}
