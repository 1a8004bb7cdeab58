package main

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster"
)

// checkPaths refuses outputs that would replace an input or each other, by any spelling or link.
// Empty names are skipped.
func checkPaths(inputs, outputs []string) error {
	var taken []place
	for _, name := range inputs {
		if name != "" {
			taken = append(taken, placeOf(readFor(name)))
		}
	}
	taken = append(taken, setMembers(inputs, outputs)...)
	read := len(taken)
	for _, name := range outputs {
		if name == "" {
			continue
		}
		output := placeOf(name)
		for i, other := range taken {
			switch {
			case !output.overlaps(other):
			case i < read:
				return usagef("the output %s would replace the input %s", name, other.name)
			default:
				return usagef("two outputs would be written to %s", name)
			}
		}
		taken = append(taken, output)
	}
	return nil
}

// setMembers returns the further files of inputs that are spread over several. Finding them means
// opening each input, so it is done only if an output would replace something.
func setMembers(inputs, outputs []string) (members []place) {
	if !slices.ContainsFunc(outputs, exists) {
		return nil
	}
	seen := map[string]bool{}
	for _, input := range inputs {
		if seen[filepath.Clean(input)] {
			continue
		}
		for _, file := range raster.FilesOf(input)[1:] {
			seen[file], members = true, append(members, placeOf(file))
		}
	}
	return members
}

// readFor returns the file that holds an input, or its own folder within a store.
func readFor(input string) string {
	file := raster.FileOf(input)
	member := filepath.Join(file, strings.Trim(input[len(file):], "[]"))
	if stat, err := os.Stat(member); err == nil && stat.IsDir() {
		return member
	}
	return file
}

// place is where a file is or will be.
type place struct {
	name, resolved string
	// stat is nil if nothing is there yet.
	stat os.FileInfo
}

func placeOf(name string) place {
	p := place{name: name, resolved: resolveLinks(name)}
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		p.resolved = strings.ToLower(p.resolved)
	}
	if stat, err := os.Stat(name); err == nil {
		p.stat = stat
	}
	return p
}

// overlaps also covers an image that is a folder, as a Zarr store is.
func (p place) overlaps(q place) bool {
	return p.resolved == q.resolved || p.inside(q) || q.inside(p) ||
		p.stat != nil && q.stat != nil && os.SameFile(p.stat, q.stat)
}

func (p place) inside(q place) bool {
	return strings.HasPrefix(p.resolved, q.resolved) && os.IsPathSeparator(p.resolved[len(q.resolved)])
}

// resolveLinks returns the absolute path with the links followed as far as it exists.
func resolveLinks(name string) string {
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		if here, err := os.Getwd(); err == nil && !filepath.IsAbs(resolved) {
			return filepath.Join(resolveLinks(here), resolved)
		}
		return resolved
	}
	folder, base := filepath.Split(trimSeparators(name))
	switch {
	case base == "" || base == ".":
		return filepath.Clean(name)
	case folder == "":
		folder = "."
	}
	return filepath.Join(resolveLinks(folder), base)
}
