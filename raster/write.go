package raster

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster/internal/format"
)

// Sink is an image that is being written by region. Nothing appears under its
// name before Commit.
type Sink interface {
	// Describe returns the image's Info.
	Describe() Info
	// WriteRegion stores region, which has the image's type, from origin on.
	// Regions may come in any order, and disjoint ones concurrently.
	WriteRegion(origin []int, region *Array) error
	// Sync makes the regions written so far survive a crash; see WriteOptions.Partial.
	Sync() error
	// Commit finishes the image and makes it appear whole.
	Commit() error
	// Abort gives the image up. After Commit it does nothing, so it can be deferred.
	Abort() error
}

// Compression is a lossless coding of a file's samples.
type Compression string

// The compressions that TIFF and Zarr offer.
const (
	NoCompression Compression = "none"
	Deflate       Compression = "deflate"
	Zstd          Compression = "zstd"
)

// WriteOptions are the settings of a file. The zero value is the default.
type WriteOptions struct {
	// Software is the program's name and version, and History what it did, such
	// as its parameters. Both are recorded if the format has room.
	Software, History string
	// Compression is none by default for TIFF, and zstd for Zarr. Other formats have no choice.
	Compression Compression
	// Quality is JPEG's, from 1 to 100. The default is 95.
	Quality int
	// Partial names a file (for Zarr, a folder) beside the output that holds the work until Commit.
	// Abort keeps it, and a later Create with the same arguments carries on
	// from it. PNG and JPEG do not allow it.
	Partial string
	// Chunk is the size of Zarr's chunks along each axis; other formats ignore it.
	// Processes that write whole chunks may share one Partial store.
	Chunk []int
}

// Write writes a whole array; see [Create].
func Write(path string, a *Array, options WriteOptions) error {
	if err := a.check(); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	dst, err := Create(path, a.Info, options)
	if err != nil {
		return err
	}
	if err := dst.WriteRegion(make([]int, len(a.Shape)), a); err != nil {
		return errors.Join(err, dst.Abort())
	}
	return dst.Commit()
}

// Create starts an image in the format that the extension of path names. The
// format must hold info's type: no sample is converted.
func Create(path string, info Info, options WriteOptions) (Sink, error) {
	f, info, err := checkOutput(path, info, options)
	if err != nil {
		return nil, err
	}
	w, err := f.Create(info.header(), options.internal(path))
	if err != nil {
		return nil, err
	}
	return &sink{Writer: w, info: info}, nil
}

// CheckWritable reports why [Create] would fail, and leaves nothing behind.
func CheckWritable(path string, info Info, options WriteOptions) error {
	f, _, err := checkOutput(path, info, options)
	if err != nil {
		return err
	}
	if f.CheckPlace != nil {
		return f.CheckPlace(filepath.Clean(path))
	}
	return atomicfile.Check(path)
}

// DefaultType returns the type in which to write a restoration of input to path.
// It is Float32, so that faint counts and sharpened peaks survive, except that
// PNG, JPEG and colour TIFF keep the input's type. If the format lacks that type,
// it is the widest that the format has.
func DefaultType(path string, input Info) Type {
	f, err := formatByExtension(path)
	switch {
	case err != nil:
		return Float32
	case f.Name == "JPEG", f.Name == "PNG" && input.Type.Size() == 1:
		return Uint8
	case f.Name == "PNG":
		return Uint16
	case f.Name == "TIFF" && input.Length('S') >= 3:
		return input.Type
	}
	return Float32
}

func checkOutput(path string, info Info, options WriteOptions) (*format.Format, Info, error) {
	f, err := formatByExtension(path)
	if err != nil {
		return nil, info, err
	}
	info, err = info.complete()
	switch {
	case err != nil:
	case options.Quality != 0 && f.Name != "JPEG":
		err = fmt.Errorf("only JPEG has a quality, not %s", f.Name)
	case options.Quality < 0 || options.Quality > 100:
		err = fmt.Errorf("the quality %d is not between 1 and 100", options.Quality)
	default:
		err = f.Check(info.header(), options.internal(path))
	}
	if err != nil {
		return nil, info, fmt.Errorf("cannot write %s: %w", path, err)
	}
	return f, info, nil
}

func (o WriteOptions) internal(path string) format.Options {
	return format.Options{
		Software: oneLine(o.Software), History: oneLine(o.History),
		Compression: string(o.Compression), Quality: o.Quality, Partial: o.Partial, Chunk: o.Chunk, Path: path,
	}
}

// oneLine escapes control characters, which formats use to separate entries.
func oneLine(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// sink checks regions on their way to a format's writer.
type sink struct {
	format.Writer
	info Info
}

func (s *sink) Describe() Info { return s.info.clone() }

func (s *sink) WriteRegion(origin []int, region *Array) error {
	if err := checkWrite(s.info, origin, region); err != nil {
		return err
	}
	return s.Writer.WriteRegion(region.at(origin))
}
