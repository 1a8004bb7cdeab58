// Package kernels holds the OpenCL C 1.2 sources of package gpu, in a folder for each family. It lets you read or
// compile exactly what a device is given. The names of the files and of their kernels may change between releases.
package kernels

import (
	"embed"
	"fmt"
	"io/fs"
	"regexp"
	"strings"
)

//go:embed *.cl */*.cl
var files embed.FS

var include = regexp.MustCompile(`^#include "(.+)"`)

// Source returns the whole text of a program: shape.cl, then the file. A line `#include "x.cl"` is
// replaced by that file, the first time only and whatever #if surrounds it. Files are named without their folder.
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
	content, err := read(file)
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

// read finds a file in whichever family holds it.
func read(file string) ([]byte, error) {
	if paths, _ := fs.Glob(files, "*/"+file); len(paths) == 1 {
		file = paths[0]
	}
	return files.ReadFile(file)
}
