// Package format is the contract between package raster and the file formats.
//
// A format is one [Format] value, listed in raster's table. Samples cross the
// contract as bytes in the machine's order, and raster checks every region
// before a format sees it.
package format

import (
	"io"

	"github.com/gpufista/gpufista/raster/internal/grid"
)

// Format says how to recognise, read and write one kind of file.
type Format struct {
	Name string

	// Sniff reports whether a file that starts with head is of this format.
	// It is nil for a format that is a Directory.
	Sniff func(head []byte) bool
	// Directory marks the format that opens directories. Its Input has only a Path.
	Directory bool
	// Parts says that a path may end in [PART] to pick one image of several.
	Parts bool
	// Open reads the header. The caller closes the input after the Reader.
	Open func(in Input) (Reader, error)
	// OtherFiles, if not nil, lists the files that Open would read besides the input.
	OtherFiles func(in Input) []string

	// Extensions, in lower case with the dot, select the format for writing.
	Extensions []string
	// Check reports why an image cannot be stored with these options, if so.
	Check func(h Header, o Options) error
	// CheckPlace reports why a Directory format cannot take the place of what lies at path, if so.
	CheckPlace func(path string) error
	// Create starts a file for a header that has passed Check.
	Create func(path string, h Header, o Options) (Writer, error)
}

// Input is an open file.
type Input struct {
	io.ReaderAt
	Size int64
	Path string
	Part string // what stood in brackets after the path, if anything
}

// Reader reads regions of one image. It is safe for concurrent use.
type Reader interface {
	Header() Header
	// ReadRegion fills dst, which starts out zeroed.
	ReadRegion(dst grid.Block) error
	Close() error
}

// Writer writes regions of one image in any order, and disjoint ones
// concurrently. Samples that are never written have no defined value.
type Writer interface {
	// WriteRegion stores src and does not change it.
	WriteRegion(src grid.Block) error
	// Sync makes the regions written so far survive a crash, given Options.Partial.
	Sync() error
	// Commit makes the file appear whole under its name.
	Commit() error
	// Abort gives the file up. After Commit it does nothing.
	Abort() error
}

// Options are the settings of a Writer; see raster.WriteOptions.
type Options struct {
	Software    string
	History     string
	Compression string
	Quality     int
	Partial     string
	Chunk       []int
	Path        string // the output's name, which may ask for a variant
}
