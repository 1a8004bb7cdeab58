package zarr

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
)

// fileManagerFiles appear in any folder that a user has looked at.
var fileManagerFiles = []string{".DS_Store", "Thumbs.db", "desktop.ini"}

func checkPlace(name string) error {
	if err := checkReplaceable(name); err != nil {
		return err
	}
	return atomicfile.CheckBeside(name)
}

// checkReplaceable fails unless all that lies under name is our own earlier output, which Commit deletes.
func checkReplaceable(name string) error {
	entries, err := os.ReadDir(name)
	store := os.DirFS(name)
	switch {
	case errors.Is(err, fs.ErrNotExist) || err == nil && len(entries) == 0:
		return nil
	case err != nil || !isNode(store, "."):
		return fmt.Errorf("cannot write %s: it exists and is not a Zarr store", name)
	}
	foreign, err := findForeign(store)
	switch {
	case errors.Is(err, fs.ErrNotExist): // Another shard is putting its store there.
		return nil
	case err != nil:
		return fmt.Errorf("cannot write %s: %w", name, err)
	case foreign != "":
		return fmt.Errorf("cannot write %s: that would delete %s, which gpufista did not write; "+
			"give another name, or write into the group with a name such as %s", name, foreign, filepath.Join(name, "restored.zarr"))
	}
	return atomicfile.CheckFolder(name)
}

// findForeign names something in a store that we did not put there, if there is any.
func findForeign(store fs.FS) (foreign string, err error) {
	text, _ := fs.ReadFile(store, attributesFile)
	var root attributes
	if json.Unmarshal(text, &root) != nil || !root.Own.Complete || len(root.Multiscales) != 1 {
		return "its present content", nil //nolint:nilerr // What does not parse is not ours.
	}
	strict := json.NewDecoder(bytes.NewReader(text))
	strict.DisallowUnknownFields()
	if strict.Decode(new(attributes)) != nil || root.sum() != root.Own.Sum {
		return "some of its attributes", nil //nolint:nilerr // As above.
	}
	err = fs.WalkDir(store, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		stat, err := entry.Info()
		switch {
		case err != nil:
			return err
		case !entry.IsDir() && !entry.Type().IsRegular() || !root.accountsFor(name):
			foreign = "its member " + name
			return fs.SkipAll
		case atomicfile.IsReadOnly(stat):
			return errors.New("it is read-only, in whole or in part")
		}
		return nil
	})
	return foreign, err
}

// accountsFor reports whether a store that we wrote with these attributes may hold a file or folder of that name.
func (a attributes) accountsFor(name string) bool {
	if name == "." || name == attributesFile || name == groupFile || slices.Contains(fileManagerFiles, path.Base(name)) {
		return true
	}
	level, key, _ := strings.Cut(name, "/")
	if !slices.ContainsFunc(a.Multiscales[0].Datasets, func(d dataset) bool { return d.Path == level }) {
		return false
	}
	return key == "" || key == arrayFile || !slices.ContainsFunc(strings.Split(key, "/"), func(index string) bool {
		_, err := strconv.ParseUint(index, 10, 64)
		return err != nil
	})
}
