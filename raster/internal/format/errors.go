package format

import (
	"errors"
	"fmt"
	"io"
)

// ErrInvalid marks a file that is damaged or breaks its format's rules.
var ErrInvalid = errors.New("invalid file")

// Invalidf returns an error that wraps ErrInvalid.
func Invalidf(text string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrInvalid, fmt.Errorf(text, args...))
}

type unsupportedError string

func (e unsupportedError) Error() string { return "not supported: " + string(e) }
func (unsupportedError) Unwrap() error   { return errors.ErrUnsupported }

// Unsupportedf names a valid feature that we lack. It wraps errors.ErrUnsupported.
func Unsupportedf(text string, args ...any) error {
	return unsupportedError(fmt.Sprintf(text, args...))
}

// Require fails unless the file holds n bytes at offset. What names them.
func (in Input) Require(offset, n int64, what string) error {
	if offset < 0 || n < 0 || offset > in.Size || n > in.Size-offset {
		return Invalidf("cut off: %s needs %d bytes at offset %d, but the file has %d bytes",
			what, uint64(n), uint64(offset), in.Size)
	}
	return nil
}

// Bytes reads n bytes at offset, allocating only once the file is known to hold them.
func (in Input) Bytes(offset, n int64, what string) ([]byte, error) {
	if err := in.Require(offset, n, what); err != nil {
		return nil, err
	}
	b := make([]byte, n)
	return b, ReadFull(in, b, offset)
}

// ReadFull fills b from offset.
func ReadFull(r io.ReaderAt, b []byte, offset int64) error {
	n, err := r.ReadAt(b, offset)
	switch {
	case n == len(b):
		return nil
	case errors.Is(err, io.EOF):
		return Invalidf("cut off at byte %d", offset+int64(n))
	}
	return err
}

// DeflateRatio is the most that one byte of a Deflate stream can expand to.
const DeflateRatio = 1032

// RefuseCompression is the check of options for formats that offer no choice.
func (o Options) RefuseCompression(name string) error {
	if o.Compression != "" {
		return fmt.Errorf("%s has no choice of compression", name)
	}
	return nil
}
