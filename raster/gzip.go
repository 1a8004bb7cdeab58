package raster

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"

	"github.com/klauspost/compress/gzip"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/spool"
)

const (
	gzipMagic = "\x1f\x8b\x08"
	// gzipMemory is the size from which a file is unpacked to the disk.
	gzipMemory = 8 << 20
)

// openGzip unpacks a file of any format once, which also checks its sum, and opens that.
func openGzip(in format.Input) (*format.Reader, error) {
	stream := &members{file: bufio.NewReader(io.NewSectionReader(in, 0, in.Size))}
	if err := stream.next(); err != nil {
		return nil, gzipError(err)
	}
	head, err := io.ReadAll(io.LimitReader(stream, sniffBytes))
	if err != nil {
		return nil, gzipError(err)
	}
	f, err := formatByContent(head, in.Path)
	if err != nil {
		return nil, err
	}
	if in.ReaderAt, in.Size, err = unpack(io.MultiReader(bytes.NewReader(head), stream), in.Resources); err != nil {
		return nil, gzipError(err)
	}
	return openAs(f, in)
}

func unpack(stream io.Reader, resources *format.Resources) (content io.ReaderAt, size int64, err error) {
	start, err := io.ReadAll(io.LimitReader(stream, gzipMemory))
	if err != nil || len(start) < gzipMemory {
		return bytes.NewReader(start), int64(len(start)), err
	}
	spooled, err := spool.New(io.MultiReader(bytes.NewReader(start), stream))
	if err != nil {
		return nil, 0, err
	}
	resources.Add(spooled)
	size, err = spooled.Extend(math.MaxInt64)
	return spooled, size, err
}

// members ends with a file's last member. As in the gzip tool, padding after it is no fault.
type members struct {
	file   *bufio.Reader
	member gzip.Reader
}

// next starts another member if what follows begins as one does, and else returns io.EOF.
func (m *members) next() error {
	start, err := m.file.Peek(len(gzipMagic))
	if len(start) == 0 || !bytes.HasPrefix([]byte(gzipMagic), start) {
		return cmp.Or(err, io.EOF)
	}
	err = m.member.Reset(m.file)
	m.member.Multistream(false)
	return err
}

func (m *members) Read(p []byte) (int, error) {
	n, err := m.member.Read(p)
	if errors.Is(err, io.EOF) {
		err = m.next()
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
