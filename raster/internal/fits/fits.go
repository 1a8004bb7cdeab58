// Package fits reads and writes FITS images, and reads tile-compressed ones.
//
// Rows stay in their stored order, so FITS axis 1 is the last axis of a shape.
package fits

import (
	"bytes"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// Format is the entry in raster's table.
var Format = format.Format{
	Name:       "FITS",
	Sniff:      func(head []byte) bool { return bytes.HasPrefix(head, []byte("SIMPLE  =")) },
	Parts:      true,
	Open:       open,
	Extensions: []string{".fits", ".fit", ".fts"},
	Check:      func(_ format.Header, o format.Options) error { return o.RefuseCompression("our FITS writer") },
	Create:     create,
}

const (
	cardBytes  = 80
	blockBytes = 2880
)

// The keywords in which we record what FITS has no place for.
const (
	keyAxes    = "GFAXES"
	keyAlpha   = "GFALPHA"
	keySpacing = "GFSPACE" // followed by Z, Y or X
	keyUnit    = "GFUNIT"
)

// padding returns how many bytes fill the block that n bytes end in.
func padding(n int64) int64 { return (blockBytes - n%blockBytes) % blockBytes }
