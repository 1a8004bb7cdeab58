package tiff

import (
	"bytes"
	"errors"
	"io"
	"os"
	"runtime"
	"slices"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/sync/errgroup"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// compressed gathers regions in an uncompressed file beside the output, since
// they come in any order, and compresses that on Commit.
type compressed struct {
	*flat.Writer
	out           *output
	path, partial string
}

func createCompressed(path string, out *output, partial string) (format.Writer, error) {
	h := out.header
	staged, err := flat.Create(path, partial, flat.Plan{
		Layout: flat.Layout{Shape: h.Shape, Width: h.Type.Size(), BigEndian: sample.HostIsBigEndian},
	})
	if err != nil {
		return nil, err
	}
	return &compressed{Writer: staged, out: out, path: path, partial: partial}, nil
}

func (c *compressed) Commit() error {
	err := errors.Join(c.write(), c.Abort())
	if err == nil && c.partial != "" {
		return os.Remove(c.partial)
	}
	return err
}

func (c *compressed) write() (err error) {
	file, err := atomicfile.Create(c.path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Abort()) }()
	if _, err := file.Write(make([]byte, samplesAt)); err != nil {
		return err
	}
	sizes, err := c.writeStrips(file)
	if err != nil {
		return err
	}
	head, tail := c.out.frame(sizes)
	if _, err := file.Write(tail); err != nil {
		return err
	}
	if _, err := file.WriteAt(head, 0); err != nil {
		return err
	}
	return file.Commit()
}

// writeStrips compresses one strip on each core at a time, and returns their sizes.
func (c *compressed) writeStrips(w io.Writer) (sizes []int64, err error) {
	encoders := make([]encoder, runtime.GOMAXPROCS(0))
	var offset int64
	for batch := range slices.Chunk(c.out.stripSizes(), len(encoders)) {
		var group errgroup.Group
		for i, size := range batch {
			start := offset
			group.Go(func() error { return encoders[i].encode(c.out, c.Writer, start, int(size)) })
			offset += size
		}
		if err := group.Wait(); err != nil {
			return nil, err
		}
		for i := range batch {
			size, err := encoders[i].packed.WriteTo(w)
			if err != nil {
				return nil, err
			}
			sizes = append(sizes, size)
		}
	}
	return sizes, nil
}

// encoder holds what compressing a strip needs, for reuse on the next.
type encoder struct {
	raw    []byte
	packed bytes.Buffer
	stream interface {
		io.WriteCloser
		Reset(io.Writer)
	}
}

func (e *encoder) encode(out *output, staged io.ReaderAt, offset int64, size int) (err error) {
	raw := resize(&e.raw, size)
	if err := format.ReadFull(staged, raw, offset); err != nil {
		return err
	}
	if out.predicted() {
		for row := range slices.Chunk(raw, out.rowBytes()) {
			predict(row, out.bits/8, out.samples, false)
		}
	}
	sample.Reorder(raw, out.bits/8, false)
	switch {
	case e.stream != nil:
		e.stream.Reset(&e.packed)
	case out.compression == deflate:
		e.stream = zlib.NewWriter(&e.packed)
	default:
		if e.stream, err = zstd.NewWriter(&e.packed, zstd.WithEncoderConcurrency(1)); err != nil {
			return err
		}
	}
	if _, err := e.stream.Write(raw); err != nil {
		return err
	}
	return e.stream.Close()
}
