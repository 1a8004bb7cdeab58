package raster

import (
	"errors"
	"io"
	"math"

	"github.com/klauspost/compress/gzip"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/spool"
)

const (
	gzipMagic = "\x1f\x8b\x08"
	// gzipMemory is how much of an unpacked file stays off the disk.
	gzipMemory = 8 << 20
)

// openGzip unpacks a file of any format once, which also checks its sum, and opens that.
func openGzip(in format.Input) (*format.Reader, error) {
	stream, err := gzip.NewReader(io.NewSectionReader(in, 0, in.Size))
	if err != nil {
		return nil, gzipError(err)
	}
	unpacked := spool.New(members{stream}, gzipMemory)
	in.Resources.Add(unpacked)
	head, err := io.ReadAll(io.NewSectionReader(unpacked, 0, sniffBytes))
	if err != nil {
		return nil, gzipError(err)
	}
	f, err := formatByContent(head, in.Path)
	if err != nil {
		return nil, err
	}
	if in.Size, err = unpacked.Extend(math.MaxInt64); err != nil {
		return nil, gzipError(err)
	}
	in.ReaderAt = unpacked
	return openAs(f, in)
}

// members ends with a file's last member. As in the gzip tool, padding after it is no fault.
type members struct{ io.Reader }

func (m members) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if errors.Is(err, gzip.ErrHeader) {
		err = io.EOF
	}
	return n, err
}

func gzipError(err error) error {
	if format.Classified(err) {
		return err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return format.Invalidf("cut off inside its gzip stream")
	}
	return format.Invalidf("%w", err)
}
