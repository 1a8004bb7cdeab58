package format

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"sync"
)

// Input is an open file.
type Input struct {
	io.ReaderAt
	Size int64
	Path string
	Part string // what stood in brackets after the path, if anything
	// Resources takes whatever else a format opens in order to read the image.
	Resources *Resources
}

// ErrMissing says that there is no regular file at a path.
var ErrMissing = errors.New("no such file")

// mostOpenFiles bounds the descriptors of one image. Further files are opened for each read.
const mostOpenFiles = 128

// Open opens the file at Path, and adds it to Resources. It never waits for the writer of a pipe.
func (in *Input) Open() error {
	stat, err := os.Stat(in.Path)
	if err != nil || !stat.Mode().IsRegular() {
		return ErrMissing
	}
	in.ReaderAt, in.Size = closedFile(in.Path), stat.Size()
	if len(in.Resources.open) >= mostOpenFiles {
		return nil
	}
	file, err := os.Open(in.Path)
	if err == nil {
		in.ReaderAt = file
		in.Resources.Add(file)
	}
	return err
}

// closedFile reads the file at a path without keeping it open.
type closedFile string

func (path closedFile) ReadAt(b []byte, offset int64) (int, error) {
	file, err := os.Open(string(path))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(b, offset)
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

// Resources are closed with an image, or when it fails to open. They may be added concurrently.
type Resources struct {
	mu   sync.Mutex
	open []io.Closer
}

// Add takes over the closing of c.
func (r *Resources) Add(c io.Closer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.open = append(r.open, c)
}

// Close closes all that was added.
func (r *Resources) Close() (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.open {
		err = errors.Join(err, c.Close())
	}
	return err
}

// Fields are binary numbers at known offsets. Those beyond the data read as zero, since damage
// in a description must not cost the samples.
type Fields struct {
	Data  []byte
	Order binary.ByteOrder
}

// From returns the fields from an offset on.
func (f Fields) From(offset int) Fields {
	return Fields{f.Data[min(uint(offset), uint(len(f.Data))):], f.Order}
}

func (f Fields) at(offset, size int) []byte {
	if b := f.From(offset).Data; len(b) >= size {
		return b
	}
	return make([]byte, size)
}

// Uint16 returns the field at an offset.
func (f Fields) Uint16(offset int) int { return int(f.Order.Uint16(f.at(offset, 2))) }

// Uint32 returns the field at an offset.
func (f Fields) Uint32(offset int) int { return int(f.Order.Uint32(f.at(offset, 4))) }

// Float64 returns the field at an offset, or 0 if it is not finite.
func (f Fields) Float64(offset int) float64 {
	return Finite(math.Float64frombits(f.Order.Uint64(f.at(offset, 8))))
}
