// Package kernels holds the OpenCL C sources, one file a subject.
package kernels

import (
	"embed"
	"fmt"
	"regexp"
	"strings"
)

//go:embed *.cl
var files embed.FS

var include = regexp.MustCompile(`^#include "(.+)"`)

// Source returns the whole text of a program: shape.cl, then the file. A line `#include "x.cl"` is
// replaced by that file, the first time only and whatever #if surrounds it.
func Source(file string) (string, error) {
	a := assembly{seen: map[string]bool{}}
	for _, name := range []string{"shape.cl", file} {
		if err := a.add(name); err != nil {
			return "", err
		}
	}
	return a.text.String(), nil
}

type assembly struct {
	text strings.Builder
	seen map[string]bool
}

// add appends a file, with #line directives so that a compiler's messages point into it.
func (a *assembly) add(file string) error {
	if a.seen[file] {
		return nil
	}
	a.seen[file] = true
	content, err := files.ReadFile(file)
	if err != nil {
		return fmt.Errorf("kernels: %w", err)
	}
	fmt.Fprintf(&a.text, "#line 1 %q\n", file)
	for i, line := range strings.Split(string(content), "\n") {
		match := include.FindStringSubmatch(line)
		if match == nil {
			a.text.WriteString(line + "\n")
			continue
		}
		if err := a.add(match[1]); err != nil {
			return err
		}
		fmt.Fprintf(&a.text, "#line %d %q\n", i+2, file)
	}
	return nil
}
