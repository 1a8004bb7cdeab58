// Package format is the contract between package raster and the file formats.
//
// A format is one [Format] value, listed in raster's table. Samples cross the
// contract as bytes in the machine's order, and raster checks every region
// before a format sees it.
package format

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/grid"
)

// Format says how to recognise, read and write one kind of file.
type Format struct {
	Name string

	// Sniff reports whether a file that starts with head is of this format.
	// It is nil for the format of folders, whose Input has no content.
	Sniff func(head []byte) bool
	// Parts says that a path may end in [PART] to pick one image of several.
	Parts bool
	// Open reads the header.
	Open func(in Input) (*Reader, error)
	// OtherFiles, if not nil, lists the files that Open would read besides the input.
	OtherFiles func(in Input) []string

	// Extensions, in lower case with the dot, select the format for writing.
	Extensions []string
	// Check reports why an image cannot be stored with these options, if so.
	Check func(h Header, o Options) error
	// CheckPlace reports why a folder cannot replace what lies at path, if so. It is nil for files.
	CheckPlace func(path string) error
	// Create starts a file for a header that has passed Check.
	Create func(h Header, o Options) (Writer, error)
}

// Reader is an open image.
type Reader struct {
	Header
	// ReadRegion fills dst, which starts out zeroed. It is safe for concurrent use.
	ReadRegion func(dst grid.Block) error
}

// Transposed returns the image whose axis i is axis order[i] of this one.
func (r *Reader) Transposed(order []int) *Reader {
	if slices.IsSorted(order) {
		return r
	}
	return &Reader{r.Permuted(order), func(dst grid.Block) error {
		stored := dst.Permuted(grid.Inverse(order)).Zeroed(r.Type.Size())
		if err := r.ReadRegion(stored); err != nil {
			return err
		}
		grid.Transpose(dst.Data, stored.Data, stored.Size, order, r.Type.Size())
		return nil
	}}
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

// TransposedWriter is a Writer for another, whose axis i is axis Order[i] of this one.
type TransposedWriter struct {
	Writer
	Order []int
}

// WriteRegion transposes a region and stores it.
func (t TransposedWriter) WriteRegion(src grid.Block) error {
	if slices.IsSorted(t.Order) {
		return t.Writer.WriteRegion(src)
	}
	width := len(src.Data) / grid.Count(src.Size)
	stored := src.Permuted(t.Order).Zeroed(width)
	grid.Transpose(stored.Data, src.Data, src.Size, t.Order, width)
	return t.Writer.WriteRegion(stored)
}

// Options are the output's name and its settings; see raster.WriteOptions.
type Options struct {
	Path        string
	Software    string
	History     string
	Compression string
	Quality     int
	Partial     string
	Chunk       []int
}

// History returns the record of earlier runs followed by this one's.
func History(h Header, o Options) []string {
	if o.Entry() == "" {
		return h.Meta.History
	}
	return append(slices.Clip(h.Meta.History), o.Entry())
}

// Entry returns this run's line of history.
func (o Options) Entry() string { return strings.TrimSpace(o.Software + " " + o.History) }

// RefuseCompression is the check of options for formats that offer no choice.
func (o Options) RefuseCompression(name string) error {
	if o.Compression != "" {
		return fmt.Errorf("%s has no choice of compression", name)
	}
	return nil
}
