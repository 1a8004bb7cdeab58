// Package zarr reads Zarr stores of versions 2 and 3 from a directory, and writes OME-Zarr 0.4.
//
// The format lets a writer leave out chunks that hold only the fill value, so a store cannot tell
// by itself whether it is finished. Ours are built under another name, get their metadata last,
// and say that they hold every chunk, which the reader then insists on.
package zarr

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// Format is Zarr's entry in raster's table. A path such as "plate.zarr[A/1/0]" picks a group or array.
var Format = format.Format{
	Name:       "Zarr",
	Parts:      true,
	Open:       open,
	Extensions: []string{".zarr"},
	Check:      check,
	CheckPlace: checkPlace,
	Create:     create,
}

// The files that mark a directory as a node of a store.
const (
	arrayFile      = ".zarray"
	groupFile      = ".zgroup"
	attributesFile = ".zattrs"
	version3File   = "zarr.json"
)

// node is an array or a group, of either version.
type node struct {
	path       string
	attributes attributes
	// array decodes the array's metadata. It is nil for a group.
	array func() (*array, error)
}

// readNode returns an error that wraps fs.ErrNotExist if dir is no node.
func readNode(store fs.FS, dir string) (node, error) {
	n := node{path: dir}
	var v3 metadata3
	switch err := readJSON(store, path.Join(dir, version3File), &v3); {
	case err == nil:
		n.attributes = parseAttributes(v3.Attributes)
		if v3.NodeType == "array" {
			n.array = v3.array
		}
		return n, nil
	case !errors.Is(err, fs.ErrNotExist):
		return n, err
	}
	var v2 metadata2
	err := readJSON(store, path.Join(dir, arrayFile), &v2)
	if err == nil {
		n.array = v2.array
	} else if errors.Is(err, fs.ErrNotExist) {
		_, err = fs.Stat(store, path.Join(dir, groupFile))
	}
	if text, missing := fs.ReadFile(store, path.Join(dir, attributesFile)); missing == nil {
		n.attributes = parseAttributes(text)
	}
	return n, err
}

// findArray descends from dir to the array that it stands for: the first level of a pyramid, the
// first series of a converted file, or a group's only member.
func findArray(store fs.FS, dir string) (node, []string, error) {
	const deepest = 8
	var notes []string
	for range deepest {
		n, err := readNode(store, dir)
		if errors.Is(err, fs.ErrNotExist) {
			return n, nil, notAStore(dir)
		}
		if err != nil || n.array != nil {
			return n, notes, err
		}
		members := memberNames(store, dir)
		member := n.attributes.fullResolution()
		switch {
		case member != "":
		case len(members) == 1:
			member = members[0]
		case n.attributes.Series != nil:
			member = "0"
			notes = append(notes, "the first series is read; end the path in [N] for another")
		case len(members) == 0:
			return n, nil, format.Invalidf("the Zarr group holds no array")
		default:
			return n, nil, errors.New("the Zarr group has several members; end the path in one of [" +
				strings.Join(members, "], [") + "]")
		}
		if dir = path.Join(dir, member); !fs.ValidPath(dir) {
			return n, nil, format.Invalidf("the dataset %q lies outside the store", member)
		}
	}
	return node{}, nil, format.Invalidf("no array within %d levels of groups", deepest)
}

func notAStore(dir string) error {
	if dir != "." {
		return format.Invalidf("the Zarr store has no member %q", dir)
	}
	return format.Invalidf("it is a directory but no Zarr store, or an unfinished one: it has no %s, %s or %s",
		arrayFile, groupFile, version3File)
}

func memberNames(store fs.FS, dir string) []string {
	entries, _ := fs.ReadDir(store, dir) // A folder that cannot be listed has no members to offer.
	var names []string
	for _, entry := range entries {
		if entry.Name() != "OME" && isNode(store, path.Join(dir, entry.Name())) {
			names = append(names, entry.Name())
		}
	}
	return names
}

func isNode(store fs.FS, dir string) bool {
	for _, name := range []string{arrayFile, groupFile, version3File} {
		if _, err := fs.Stat(store, path.Join(dir, name)); err == nil {
			return true
		}
	}
	return false
}

func readJSON(store fs.FS, name string, into any) error {
	text, err := fs.ReadFile(store, name)
	if errors.Is(err, fs.ErrInvalid) {
		return format.Invalidf("%w", err)
	} else if err != nil {
		return err
	}
	if err := json.Unmarshal(quoteNonFinite(text), into); err != nil {
		return format.Invalidf("%s: %w", name, err)
	}
	return nil
}

var stringOrNonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

// quoteNonFinite mends the bare NaN and Infinity that Python's json module writes.
func quoteNonFinite(text []byte) []byte {
	return stringOrNonFinite.ReplaceAllFunc(text, func(match []byte) []byte {
		if match[0] == '"' {
			return match
		}
		return []byte(strconv.Quote(string(match)))
	})
}

// asciiJSON escapes everything beyond ASCII, which is all that Python's zarr 2 decodes.
func asciiJSON(v any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(v); err != nil {
		return nil, err
	}
	var ascii []byte
	for _, r := range text.String() {
		if r < utf8.RuneSelf {
			ascii = append(ascii, byte(r))
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			ascii = fmt.Appendf(ascii, `\u%04x`, unit)
		}
	}
	return ascii, nil
}
