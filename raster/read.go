package raster

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// ErrInvalid marks a file that is damaged or breaks its format's rules.
var ErrInvalid = format.ErrInvalid

// Source is an image that can be read by region. It is safe for concurrent use.
type Source interface {
	// Describe returns the image's Info.
	Describe() Info
	// ReadRegion returns a new array with the given size, from origin on.
	ReadRegion(origin, size []int) (*Array, error)
	// Close releases the file.
	Close() error
}

// Read reads a whole image; see [Open].
func Read(path string) (*Array, error) {
	src, err := Open(path)
	if err != nil {
		return nil, err
	}
	a, err := ReadAll(src)
	return a, errors.Join(err, src.Close())
}

// ReadAll reads the whole of a source into a new array.
func ReadAll(src Source) (*Array, error) {
	shape := src.Describe().Shape
	return src.ReadRegion(make([]int, len(shape)), shape)
}

// Open opens an image, whose content tells its format. A path such as
// "m13.fits[2]" picks one image of a file that has several.
func Open(path string) (Source, error) {
	in := inputOf(path)
	file, err := os.Open(in.Path)
	if err != nil {
		return nil, err
	}
	in.ReaderAt = file
	src, err := openFile(path, file, in)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return src, nil
}

// FileOf returns the file that [Open] reads for path: path itself, less a
// closing [PART] that is not part of a file's name.
func FileOf(path string) string {
	bracket := strings.LastIndexByte(path, '[')
	if bracket <= 0 || !strings.HasSuffix(path, "]") {
		return path
	}
	if _, err := os.Stat(path); err == nil {
		return path
	}
	return path[:bracket]
}

// FilesOf returns every file that [Open] reads for path: that of [FileOf], and then the others of a set such as OME-TIFF's.
func FilesOf(path string) []string {
	in := inputOf(path)
	stat, err := os.Stat(in.Path)
	if err != nil || !stat.Mode().IsRegular() {
		return []string{in.Path}
	}
	file, err := os.Open(in.Path)
	if err != nil {
		return []string{in.Path}
	}
	defer file.Close()
	in.ReaderAt, in.Size = file, stat.Size()
	head, _ := in.Bytes(0, min(in.Size, sniffBytes), "")
	if f, err := formatByContent(head, in.Path); err == nil && f.OtherFiles != nil {
		return append([]string{in.Path}, f.OtherFiles(in)...)
	}
	return []string{in.Path}
}

func inputOf(path string) format.Input {
	file := FileOf(path)
	return format.Input{Path: file, Part: strings.Trim(path[len(file):], "[]")}
}

func openFile(name string, file *os.File, in format.Input) (Source, error) {
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if stat.IsDir() {
		for _, f := range formats {
			if f.Directory {
				return openAs(f, name, in, file.Close)
			}
		}
		return nil, errors.New("it is a directory")
	}
	if !stat.Mode().IsRegular() {
		return nil, format.Unsupportedf("pipes and devices; save the image to a file first")
	}
	in.Size = stat.Size()
	return openInput(name, in, file.Close)
}

func openInput(name string, in format.Input, release func() error) (Source, error) {
	head, err := in.Bytes(0, min(in.Size, sniffBytes), "the header")
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(head, []byte(gzipMagic)) {
		return openGzip(name, in, release)
	}
	f, err := formatByContent(head, in.Path)
	if err != nil {
		return nil, err
	}
	return openAs(f, name, in, release)
}

func openAs(f *format.Format, name string, in format.Input, release func() error) (Source, error) {
	if in.Part != "" && !f.Parts {
		return nil, fmt.Errorf("%s holds one image, so [%s] picks nothing", f.Name, in.Part)
	}
	reader, err := f.Open(in)
	if err != nil {
		return nil, err
	}
	info, err := infoOf(reader.Header()).complete()
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	return newSource(name, reader, info, func() error { return errors.Join(reader.Close(), release()) }), nil
}

// source presents a format's reader with S last.
type source struct {
	name    string // for messages; may be empty
	stored  format.Reader
	shown   format.Reader
	info    Info
	release func() error
}

// newSource takes an info that is in the reader's own order of axes.
func newSource(name string, stored format.Reader, info Info, release func() error) *source {
	shown := format.Transposed{Reader: described{stored, info.header()}, Order: format.SamplesLast(info.Axes)}
	return &source{
		name: name, stored: shown.Reader, shown: shown, info: info.transposed(shown.Order), release: sync.OnceValue(release),
	}
}

func (s *source) Describe() Info { return s.info.clone() }
func (s *source) Close() error   { return s.release() }

func (s *source) ReadRegion(origin, size []int) (*Array, error) {
	region, err := newRegion(s.info, origin, size)
	if err == nil {
		err = s.shown.ReadRegion(grid.Block{Data: region.data, Origin: origin, Size: size})
	}
	switch {
	case err == nil:
		return region, nil
	case s.name == "" || strings.HasPrefix(err.Error(), s.name+": "):
		return nil, err
	}
	return nil, fmt.Errorf("%s: %w", s.name, err)
}

// described is a reader under another header of the same shape and type.
type described struct {
	format.Reader
	header format.Header
}

func (d described) Header() format.Header { return d.header }
