package gpu

import (
	"fmt"
	"iter"
	"runtime"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// stagingSamples is how many are transferred at a time. It is a multiple of any vector's width.
const stagingSamples = 1 << 18

// Upload rounds src to float32 and copies it into dst.
func (b *backend) Upload(dst compute.Buffer, src []float64) {
	if buf := dst.(*buffer); b.transferable(buf, len(src)) {
		b.upload(buf, runtime.GOMAXPROCS(0), func(r run) { convert(r.samples, src[r.row*buf.grid.width+r.column:][:len(r.samples)]) })
	}
}

// UploadScaled implements compute.Core.
func (b *backend) UploadScaled(dst compute.Buffer, src []float64, centre, factor float64) {
	if buf := dst.(*buffer); b.transferable(buf, len(src)) {
		b.upload(buf, runtime.GOMAXPROCS(0), func(r run) { compute.Rescale(r.samples, src[r.row*buf.grid.width+r.column:], centre, factor) })
	}
}

// UploadRows implements compute.Core.
func (b *backend) UploadRows(dst compute.Buffer, visit func(index int, row []float64)) {
	if buf := dst.(*buffer); b.usable(buf) {
		row := make([]float64, buf.grid.width)
		b.upload(buf, 1, func(r run) {
			if r.column == 0 {
				visit(r.row, row)
			}
			convert(r.samples, row[r.column:][:len(r.samples)])
		})
	}
}

func (b *backend) upload(buf *buffer, workers int, fill func(run)) {
	round := func(first int, chunk []float32) { buf.grid.eachRun(first, chunk, fill) }
	if buf.pages != nil {
		b.stats.BytesToDevice += buf.visit(workers, round)
		return
	}
	for first, chunk := range b.chunks(buf.grid.samples()) {
		if buf.grid.pitch != buf.grid.width {
			clear(chunk)
		}
		parallel.Ranges(len(chunk), stagingSamples/min(workers, 4), func(lo, hi int) { round(first+lo, chunk[lo:hi]) })
		writeRaw(buf, first, chunk)
	}
}

// Download waits for the queued work and copies src into dst. Pending sums stay pending.
func (b *backend) Download(dst []float64, src compute.Buffer) error {
	if buf := src.(*buffer); b.transferable(buf, len(dst)) {
		b.download(buf, runtime.GOMAXPROCS(0), func(r run) { convert(dst[r.row*buf.grid.width+r.column:], r.samples) })
	}
	return b.err
}

// DownloadRows implements compute.Core.
func (b *backend) DownloadRows(src compute.Buffer, visit func(index int, row []float64)) error {
	if buf := src.(*buffer); b.usable(buf) {
		row := make([]float64, buf.grid.width)
		b.download(buf, 1, func(r run) {
			if convert(row[r.column:], r.samples); r.column+len(r.samples) == len(row) {
				visit(r.row, row)
			}
		})
	}
	return b.err
}

func (b *backend) download(buf *buffer, workers int, take func(run)) {
	widen := func(first int, chunk []float32) { buf.grid.eachRun(first, chunk, take) }
	if buf.pages != nil {
		b.stats.BytesFromDevice += buf.visit(workers, widen)
		return
	}
	for first, chunk := range b.chunks(buf.grid.samples()) {
		readRaw(chunk, buf, first)
		widen(first, chunk)
	}
}

func (b *backend) transferable(buf *buffer, samples int) bool {
	if samples != buf.shape.Len() {
		b.fail(fmt.Errorf("cannot copy between %d samples and a buffer of %v", samples, buf.shape))
	}
	return b.usable(buf)
}

func convert[To, From float32 | float64](dst []To, src []From) {
	dst = dst[:len(src)]
	for i, value := range src {
		dst[i] = To(value)
	}
}

// chunks covers so many samples with the staging memory, giving each chunk's first index. It stops at a failure.
func (b *backend) chunks(samples int) iter.Seq2[int, []float32] {
	if size := min(samples, stagingSamples); len(b.staging) < size {
		b.staging = make([]float32, size)
	}
	return func(yield func(int, []float32) bool) {
		for first := 0; first < samples && b.err == nil; first += stagingSamples {
			if !yield(first, b.staging[:min(stagingSamples, samples-first)]) {
				return
			}
		}
	}
}

// run is the piece of a row that lies in one chunk.
type run struct {
	row, column int
	samples     []float32
}

// eachRun visits the rows of a chunk, which starts at index `first` of the buffer.
func (g grid) eachRun(first int, chunk []float32, visit func(run)) {
	for row := first / g.pitch; row*g.pitch < first+len(chunk); row++ {
		start := row*g.pitch - first
		if lo, hi := max(0, -start), min(g.width, len(chunk)-start); lo < hi {
			visit(run{row, lo, chunk[start+lo : start+hi]})
		}
	}
}

// writeRaw copies src into a buffer as it is, starting at element `first`.
func writeRaw(dst *buffer, first int, src []float32) {
	if b := dst.owner; b.usable(dst) && !b.fail(b.queue.Write(dst.memory, first, src)) {
		b.stats.BytesToDevice += 4 * int64(len(src))
	}
}

// readRaw waits for the queued work and copies from a buffer, starting at element `first`.
func readRaw(dst []float32, src *buffer, first int) {
	if b := src.owner; b.usable(src) && !b.fail(b.queue.Read(src.memory, first, dst)) {
		b.stats.BytesFromDevice += 4 * int64(len(dst))
		b.backlog = backlog{}
	}
}
