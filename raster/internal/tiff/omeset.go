package tiff

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster/internal/format"
)

const (
	// mostOpenFiles bounds the descriptors of one set. Further files are opened for each read.
	mostOpenFiles = 128
	// mostXMLBytes bounds a companion file; that of a large plate has a few hundred megabytes.
	mostXMLBytes = 1 << 30
)

// fileSet is the files that hold an OME image. It follows only names that stay within the folder of the first.
type fileSet struct {
	own     *file
	ownName string           // as the XML knows it, since a file may have been renamed
	others  map[string]*file // by name
	absent  map[string]bool
	absence error // why the first of those cannot be read
	paths   []string
	open    []io.Closer
}

func newFileSet(own *file) *fileSet {
	return &fileSet{own: own, others: map[string]*file{}, absent: map[string]bool{}}
}

func (s *fileSet) Close() (err error) {
	for _, file := range s.open {
		err = errors.Join(err, file.Close())
	}
	s.open = nil
	return err
}

func (t omeTiffData) name() string { return t.UUID.FileName + "\x00" + strings.TrimSpace(t.UUID.Value) }

// findSelf works out by which name a document knows the file that was opened, whose UUID may be empty.
func (s *fileSet) findSelf(d *omeDocument, uuid string) {
	all, byUUID, byName := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for _, img := range d.Images {
		for _, t := range img.Pixels.TiffData {
			if t.UUID == nil {
				continue
			}
			all[t.name()] = true
			if uuid != "" && strings.TrimSpace(t.UUID.Value) == uuid {
				byUUID[t.name()] = true
			}
			if t.UUID.FileName == filepath.Base(s.own.Path) {
				byName[t.name()] = true
			}
		}
	}
	for _, names := range []map[string]bool{byUUID, byName, all} {
		if len(names) == 1 && len(s.own.directories) > 0 {
			for s.ownName = range names {
				return
			}
		}
	}
}

func (s *fileSet) owns(t omeTiffData) bool {
	return len(s.own.directories) > 0 && (t.UUID == nil || t.name() == s.ownName)
}

var rootUUID = regexp.MustCompile(`<(?:\w+:)?OME\s[^>]*?\bUUID=["']([^"']*)`)

// holder returns the file with the pages of an entry, or nil if it cannot be had.
func (s *fileSet) holder(t omeTiffData) *file {
	if s.owns(t) {
		return s.own
	}
	if t.UUID == nil || s.absent[t.name()] {
		return nil
	}
	if f := s.others[t.name()]; f != nil {
		return f
	}
	f, err := s.openFile(t.UUID.FileName)
	if err == nil && len(f.directories) == 0 {
		err = fmt.Errorf("%q is no TIFF", t.UUID.FileName)
	}
	if err == nil {
		err = checkUUID(f, t.UUID.FileName, t.UUID.Value)
	}
	if err != nil {
		if s.absent[t.name()] = true; s.absence == nil {
			s.absence = err
		}
		return nil
	}
	s.others[t.name()] = f
	return f
}

func checkUUID(f *file, name, want string) error {
	want = strings.TrimSpace(want)
	if got := rootUUID.FindStringSubmatch(f.description()); got != nil && want != "" && got[1] != want {
		return fmt.Errorf("%q belongs to another set", name)
	}
	return nil
}

func (s *fileSet) openFile(name string) (*file, error) {
	if s.own.Path == "" || !filepath.IsLocal(name) || strings.Contains(name, `\`) {
		return nil, fmt.Errorf("%.200q is not within this file's folder", name)
	}
	in := format.Input{Path: filepath.Join(filepath.Dir(s.own.Path), name)}
	stat, err := os.Stat(in.Path)
	if err != nil || !stat.Mode().IsRegular() {
		return nil, fmt.Errorf("%.200q is missing", name)
	}
	in.ReaderAt, in.Size = closedFile(in.Path), stat.Size()
	if len(s.open) < mostOpenFiles {
		opened, err := os.Open(in.Path)
		if err != nil {
			return nil, fmt.Errorf("%q cannot be read: %w", name, atomicfile.Cause(err))
		}
		in.ReaderAt, s.open = opened, append(s.open, opened)
	}
	s.paths = append(s.paths, in.Path)
	f, err := readFile(in)
	if err != nil {
		return nil, fmt.Errorf("%q cannot be read: %w", name, err)
	}
	return f, nil
}

// closedFile reads the file at a path without keeping it open.
type closedFile string

func (path closedFile) ReadAt(b []byte, offset int64) (int, error) {
	file, err := os.Open(string(path))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(b, offset)
}

// otherFiles lists the files besides in that its image is read from.
func otherFiles(in format.Input) []string {
	f, err := readFile(in)
	if err != nil {
		return nil
	}
	s := &series{set: newFileSet(f)}
	_, _ = s.arrangeOME(f) // Whoever opens the image will meet the fault.
	_ = s.set.Close()
	return s.set.paths
}
