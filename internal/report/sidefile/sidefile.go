// Package sidefile keeps the files that describe a run from replacing files of another kind.
//
// A flag such as --report takes the next word, so "--report *.tif" names the user's first image. A
// side file therefore replaces only an empty file, or an earlier one of its own kind.
package sidefile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
)

// Kind is a kind of side file.
type Kind struct {
	// Name completes "it is not ...".
	Name string
	// Recognise reports whether the existing file or store at path is of this kind.
	Recognise func(path string) bool
}

// The kinds that need no image reader.
var (
	Report  = Kind{"a report of an earlier run", byContent(isReport)}
	Trace   = Kind{"a trace of an earlier run", byContent(isTrace)}
	Picture = Kind{"a preview or plot of an earlier run", byContent(isPicture)}
)

// Protect fails if path holds something of another kind.
func (k Kind) Protect(path string) error {
	if stat, err := os.Stat(path); err == nil && (stat.Size() > 0 || stat.IsDir()) && !k.Recognise(path) {
		return fmt.Errorf("will not replace %s, which is not %s; give another name, or remove it first", path, k.Name)
	}
	return nil
}

// Check reports, before any work is done, why Write would fail. An empty path asks for no file.
func (k Kind) Check(path string) error {
	if path == "" {
		return nil
	}
	return cmp.Or(k.Protect(path), atomicfile.Check(path))
}

// Write is atomicfile.Write for a side file.
func (k Kind) Write(path string, fill func(io.Writer) error) error {
	if err := k.Protect(path); err != nil {
		return err
	}
	return atomicfile.Write(path, fill)
}

func byContent(recognise func(*bufio.Reader) bool) func(string) bool {
	return func(path string) bool {
		file, err := os.Open(path)
		if err != nil {
			return false
		}
		defer file.Close()
		return recognise(bufio.NewReader(file))
	}
}

// isReport knows the report of a solve, of a plan, of a batch and of a benchmark.
func isReport(r *bufio.Reader) bool {
	var fields map[string]json.RawMessage
	if json.NewDecoder(r).Decode(&fields) != nil {
		return false
	}
	has := func(a, b string) bool { return fields[a] != nil && fields[b] != nil }
	return len(fields) == 0 || has("input", "command") || has("input", "plan") || has("system", "devices") ||
		has("version", "files") && len(fields) == 2
}

func isTrace(r *bufio.Reader) bool {
	const columns = "iteration,objective,gap,"
	head, _ := r.Peek(len(columns))
	return bytes.Equal(head, []byte(columns))
}
