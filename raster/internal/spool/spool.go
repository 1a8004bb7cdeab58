// Package spool gives random access to a stream that can only be read in order,
// such as a decompressor's, by keeping what has been read so far.
package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
)

// Spool is an io.ReaderAt over a stream. It is safe for concurrent use.
type Spool struct {
	mu     sync.Mutex
	stream io.Reader
	err    error // why the stream ended
	length int64
	memory int64
	head   bytes.Buffer
	file   *os.File
}

// New returns a spool that reads stream only as far as it is asked to. The
// first memory bytes stay in memory, and the rest go to a temporary file.
func New(stream io.Reader, memory int64) *Spool { return &Spool{stream: stream, memory: memory} }

// Extend reads on until it holds n bytes or the stream ends, and returns how
// many it holds. The end of the stream is not an error.
func (s *Spool) Extend(n int64) (int64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.extend(n)
}

func (s *Spool) extend(n int64) (int64, error) {
	if s.length < min(n, s.memory) {
		s.fill(&s.head, min(n, s.memory))
	}
	if s.length < n && s.err == nil && s.file == nil {
		if s.file, s.err = os.CreateTemp("", "gpufista-spool-"); s.err != nil {
			s.err = fmt.Errorf("unpacking to a temporary file: %w", s.err)
		} else {
			_ = os.Remove(s.file.Name()) // Where this works, not even a kill leaves it behind.
		}
	}
	if s.length < n {
		s.fill(s.file, n)
	}
	if s.length >= n || errors.Is(s.err, io.EOF) {
		return s.length, nil
	}
	return s.length, s.err
}

func (s *Spool) fill(w io.Writer, n int64) {
	if s.err == nil {
		var copied int64
		copied, s.err = io.CopyN(w, s.stream, n-s.length)
		s.length += copied
	}
}

// ReadAt implements io.ReaderAt.
func (s *Spool) ReadAt(p []byte, offset int64) (int, error) {
	s.mu.Lock()
	_, err := s.extend(offset + int64(len(p)))
	head, file := s.head.Bytes(), s.file
	s.mu.Unlock()
	if err != nil {
		return 0, err
	}
	n := copy(p, head[min(offset, int64(len(head))):])
	switch {
	case n == len(p):
		return n, nil
	case file == nil:
		return n, io.EOF
	}
	m, err := file.ReadAt(p[n:], offset+int64(n)-s.memory)
	return n + m, err
}

// Close removes the temporary file.
func (s *Spool) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	_ = os.Remove(s.file.Name()) // Windows allows it only now.
	return err
}
