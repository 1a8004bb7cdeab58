package tiff

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster/internal/format"
)

// mostXMLBytes bounds a companion file; that of a large plate has a few hundred megabytes.
const mostXMLBytes = 1 << 30

// fileSet is the files that hold an OME image. It follows only names that stay within the folder of the first.
type fileSet struct {
	own        *file
	ownName    string           // as the XML knows it, since a file may have been renamed
	others     map[string]*file // by name
	absent     map[string]bool
	firstFault error // why the first of those cannot be read
	paths      []string
}

func newFileSet(own *file) *fileSet {
	return &fileSet{own: own, others: map[string]*file{}, absent: map[string]bool{}}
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

// fileOf returns the file with the pages of an entry, or nil if it cannot be read.
func (s *fileSet) fileOf(t omeTiffData) *file {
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
		if s.absent[t.name()] = true; s.firstFault == nil {
			s.firstFault = err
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
	in := format.Input{Path: filepath.Join(filepath.Dir(s.own.Path), name), Resources: s.own.Resources}
	if err := in.Open(); errors.Is(err, format.ErrMissing) {
		return nil, fmt.Errorf("%.200q is missing", name)
	} else if err != nil {
		return nil, fmt.Errorf("%q cannot be read: %w", name, atomicfile.Cause(err))
	}
	s.paths = append(s.paths, in.Path)
	f, err := readFile(in)
	if err != nil {
		return nil, fmt.Errorf("%q cannot be read: %w", name, err)
	}
	return f, nil
}

// otherFiles lists the files besides in that its image is read from.
func otherFiles(in format.Input) []string {
	f, err := readFile(in)
	if err != nil {
		return nil
	}
	set, s := newFileSet(f), &series{file: f}
	_, _ = s.arrangeOME(set) // Whoever opens the image will meet the fault.
	return set.paths
}
