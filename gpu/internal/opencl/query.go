package opencl

import (
	"runtime"
	"strings"
	"unsafe"
)

// pin holds an object in place until the returned function is called, for addresses that reach the
// driver other than as a direct argument.
func pin(pointer any) (unpin func()) {
	pinner := new(runtime.Pinner)
	pinner.Pin(pointer)
	return pinner.Unpin
}

// query is one of the clGet...Info functions with its leading arguments. It keeps its first failure,
// so that a run of questions needs one check.
type query struct {
	function *function
	subject  []uintptr
	err      error
}

func newQuery(f *function, subject ...uintptr) *query { return &query{function: f, subject: subject} }

//go:uintptrescapes
func (q *query) ask(rest ...uintptr) {
	if q.err == nil {
		q.err = q.function.call(append(q.subject[:len(q.subject):len(q.subject)], rest...)...)
	}
}

func number[T any](q *query, name uintptr) T {
	var value T
	q.ask(name, unsafe.Sizeof(value), uintptr(unsafe.Pointer(&value)), 0)
	return value
}

func list[T byte | uintptr](q *query, name uintptr) []T {
	var size uintptr
	q.ask(name, 0, 0, uintptr(unsafe.Pointer(&size)))
	values := make([]T, size/unsafe.Sizeof(T(0)))
	if len(values) > 0 {
		q.ask(name, size, uintptr(unsafe.Pointer(&values[0])), 0)
	}
	return values
}

func (q *query) text(name uintptr) string {
	return strings.Trim(string(list[byte](q, name)), "\x00 \t\r\n")
}

func cString(s string) *byte { return &append([]byte(s), 0)[0] }
