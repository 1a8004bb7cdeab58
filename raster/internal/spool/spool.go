// Package spool gives random access to a stream that can only be read in order,
// such as a decompressor's, by keeping what has been read so far in a temporary file.
package spool

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
)

// Spool is an io.ReaderAt over a stream. It is safe for concurrent use.
type Spool struct {
	file *os.File

	mu     sync.Mutex
	stream io.Reader
	length int64
	err    error // why the stream ended
}

// New returns a spool that reads stream only as far as it is asked to.
func New(stream io.Reader) (*Spool, error) {
	file, err := os.CreateTemp("", "gpufista-spool-")
	if err != nil {
		return nil, fmt.Errorf("unpacking to a temporary file: %w", err)
	}
	_ = os.Remove(file.Name()) // Where this works, not even a kill leaves it behind.
	return &Spool{file: file, stream: stream}, nil
}

// Extend reads on until it holds n bytes or the stream ends, and returns how
// many it holds. The end of the stream is not an error.
func (s *Spool) Extend(n int64) (int64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.length < n && s.err == nil {
		var copied int64
		copied, s.err = io.CopyN(s.file, s.stream, n-s.length)
		s.length += copied
	}
	if s.length >= n || errors.Is(s.err, io.EOF) {
		return s.length, nil
	}
	return s.length, s.err
}

// ReadAt implements io.ReaderAt.
func (s *Spool) ReadAt(p []byte, offset int64) (int, error) {
	if _, err := s.Extend(offset + int64(len(p))); err != nil {
		return 0, err
	}
	return s.file.ReadAt(p, offset)
}

// Close removes the temporary file.
func (s *Spool) Close() error {
	err := s.file.Close()
	_ = os.Remove(s.file.Name()) // Windows allows it only now.
	return err
}
