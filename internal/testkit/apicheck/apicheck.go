// Package apicheck keeps the public surface from shrinking. The lists in api/ hold every exported name,
// command and flag; tests compare them with the code.
package apicheck

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// Check fails if a line of the file is not among the current ones, or the other way round. With
// GPUFISTA_UPDATE_API set, it adds the new lines to the file instead; it never takes one away.
func Check(t testing.TB, file string, current []string) {
	t.Helper()
	content, err := os.ReadFile(file)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range without(promised, current) {
		t.Errorf("gone or changed, though users may rely on it: %s", line)
	}
	added := without(current, promised)
	if os.Getenv("GPUFISTA_UPDATE_API") == "" {
		for _, line := range added {
			t.Errorf("new, and a promise for ever once `make api` lists it: %s", line)
		}
		return
	}
	all := slices.Compact(slices.Sorted(slices.Values(append(promised, added...))))
	if err := os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o666); err != nil {
		t.Fatal(err)
	}
}

// Generated fails if the file does not hold the text. With GPUFISTA_UPDATE_API set, it writes the file instead.
func Generated(t testing.TB, file, text string) {
	t.Helper()
	if os.Getenv("GPUFISTA_UPDATE_API") != "" {
		if err := os.WriteFile(file, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	if stored := strings.ReplaceAll(string(content), "\r\n", "\n"); stored != text {
		have, want := strings.Split(stored, "\n"), strings.Split(text, "\n")
		t.Errorf("%s is stale; `make api` generates it again. It lacks %q, and should not have %q",
			file, without(want, have), without(have, want))
	}
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}
