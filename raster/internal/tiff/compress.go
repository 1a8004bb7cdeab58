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
	out *output
}

func createCompressed(out *output) (format.Writer, error) {
	staged, err := flat.Create(out.header, out.options, flat.Layout{BigEndian: sample.HostIsBigEndian})
	return &compressed{staged, out}, err
}

func (c *compressed) Commit() error {
	err := errors.Join(c.write(), c.Abort())
	if partial := c.out.options.Partial; err == nil && partial != "" {
		return os.Remove(partial)
	}
	return err
}

func (c *compressed) write() (err error) {
	file, err := atomicfile.Create(c.out.options.Path)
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
	head, tail := c.out.headAndTail(sizes)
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
	if out.predictor == integerPredictor {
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
