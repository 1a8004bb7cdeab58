package raster

import (
	"bytes"
	"errors"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// Bytes returns the array's own memory.
func (a *Array) Bytes() []byte { return a.data }

// OpenBytes opens a file that is in memory.
func OpenBytes(file []byte) (Source, error) {
	in := format.Input{ReaderAt: bytes.NewReader(file), Size: int64(len(file)), Resources: new(format.Resources)}
	reader, err := openContent(in)
	if err != nil {
		return nil, errors.Join(err, in.Resources.Close())
	}
	return newSource("", *reader, "", in.Resources.Close)
}
