package driver

import "sync/atomic"

var interceptor atomic.Pointer[func(call string) Status]

// Intercept lets a test see every call of the process by name before it is made. A status other than
// Success stands in for the call's own. Intercept(nil) ends this.
func Intercept(hook func(call string) Status) { interceptor.Store(&hook) }

// Announce is how the binding asks whether to make a call.
func Announce(call string) Status {
	if hook := interceptor.Load(); hook != nil && *hook != nil {
		return (*hook)(call)
	}
	return Success
}

// LiveObjects counts the contexts, queues, buffers, programs and kernels not yet released.
var LiveObjects atomic.Int64
