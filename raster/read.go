package raster

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/gpufista/gpufista/raster/internal/format"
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
	in.Resources.Add(file)
	reader, err := openFile(file, in)
	var src Source
	if err == nil {
		src, err = newSource(path, *reader, "", in.Resources.Close)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), in.Resources.Close())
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
	defer in.Resources.Close()
	if in.Open() == nil {
		head, _ := in.Bytes(0, min(in.Size, sniffBytes), "")
		if f, err := formatByContent(head, in.Path); err == nil && f.OtherFiles != nil {
			return append([]string{in.Path}, f.OtherFiles(in)...)
		}
	}
	return []string{in.Path}
}

func inputOf(path string) format.Input {
	file := FileOf(path)
	return format.Input{Path: file, Part: strings.Trim(path[len(file):], "[]"), Resources: new(format.Resources)}
}

func openFile(file *os.File, in format.Input) (*format.Reader, error) {
	switch stat, err := file.Stat(); {
	case err != nil:
		return nil, err
	case stat.IsDir():
		return openAs(directoryFormat, in)
	case !stat.Mode().IsRegular():
		return nil, format.Unsupportedf("pipes and devices; save the image to a file first")
	default:
		in.ReaderAt, in.Size = file, stat.Size()
		return openContent(in)
	}
}

func openContent(in format.Input) (*format.Reader, error) {
	head, err := in.Bytes(0, min(in.Size, sniffBytes), "the header")
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(head, []byte(gzipMagic)) {
		return openGzip(in)
	}
	f, err := formatByContent(head, in.Path)
	if err != nil {
		return nil, err
	}
	return openAs(f, in)
}

func openAs(f *format.Format, in format.Input) (*format.Reader, error) {
	if in.Part != "" && !f.Parts {
		return nil, fmt.Errorf("%s holds one image, so [%s] picks nothing", f.Name, in.Part)
	}
	return f.Open(in)
}

// source presents a format's reader with S last.
type source struct {
	name          string // for messages; may be empty
	stored, shown *format.Reader
	info          Info
	release       func() error
}

// newSource checks a reader's header, and renames its axes unless axes is empty.
func newSource(name string, stored format.Reader, axes string, release func() error) (Source, error) {
	info, err := infoOf(stored.Header).complete()
	if err == nil && axes != "" {
		info, err = info.relabelled(axes)
	}
	if err != nil {
		return nil, err
	}
	stored.Header = info.header()
	order := format.SamplesLast(info.Axes)
	return &source{name, &stored, stored.Transposed(order), info.transposed(order), sync.OnceValue(release)}, nil
}

func (s *source) Describe() Info { return s.info.clone() }
func (s *source) Close() error   { return s.release() }

func (s *source) ReadRegion(origin, size []int) (*Array, error) {
	region, err := readRegion(s.info, origin, size, s.shown.ReadRegion)
	if err != nil && s.name != "" {
		err = fmt.Errorf("%s: %w", s.name, err)
	}
	return region, err
}
