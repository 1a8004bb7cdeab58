package apicheck_test

import (
	"path/filepath"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/apicheck"
)

// listener takes a test's complaints without failing it.
type listener struct {
	testing.TB
	complaints int
}

func (l *listener) Errorf(string, ...any) { l.complaints++ }

func TestStaleTextIsNoticed(t *testing.T) {
	file := filepath.Join(t.TempDir(), "page.md")
	t.Setenv("GPUFISTA_UPDATE_API", "1")
	apicheck.Generated(t, file, "a\nb\n")
	t.Setenv("GPUFISTA_UPDATE_API", "")
	for text, want := range map[string]int{"a\nb\n": 0, "b\na\n": 1, "a\nb\nc\n": 1} {
		l := &listener{TB: t}
		if apicheck.Generated(l, file, text); l.complaints != want {
			t.Errorf("%q drew %d complaints, want %d", text, l.complaints, want)
		}
	}
}
