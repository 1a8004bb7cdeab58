package computetest

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
)

func checkTransfers(f *fixture) {
	roundTrip := func(f *fixture, s compute.Shape) {
		f.AllNear("a new buffer", f.Read(f.Zeros(s)), make([]float64, s.Len()), 0)
		data := f.Uniform(s.Len(), -1, 1)
		f.AllNear("the round trip", f.Read(f.Buffer(s, data)), data, 0)

		scaled, offset := f.Zeros(s), make([]float64, s.Len())
		floats.AddScaled(offset, 4, data)
		floats.AddConst(1000, offset)
		f.Backend.UploadScaled(scaled, offset, 1000, 0.25)
		f.AllNear("the scaled samples", f.Read(scaled), data, 1e-12)

		buf, byRows := f.Zeros(s), make([]float64, 0, s.Len())
		f.Backend.UploadRows(buf, func(i int, row []float64) { copy(row, data[i*s.Width:]) })
		f.AllNear("the rows sent", f.Read(buf), data, 0)
		f.succeed(f.Backend.DownloadRows(buf, func(i int, row []float64) { byRows = append(byRows[:i*s.Width], row...) }))
		f.AllNear("the rows fetched", byRows, data, 0)
	}
	f.Each(f.Shapes(), roundTrip)
	if f.size > Tiny {
		f.Case("rows across chunks", func(f *fixture) { roundTrip(f, Shape(1, 1, 613, 1001)) })
		f.Case("a row longer than a chunk", func(f *fixture) { roundTrip(f, Shape(1, 1, 2, 300007)) })
	}
}

func checkAccounting(f *fixture) {
	b, s := f.Backend, Shape(2, 3, 5, 7)
	before := b.Stats()
	buf := b.NewBuffer(s)
	b.Upload(buf, make([]float64, s.Len()))
	f.Read(buf)
	during := b.Stats()
	buf.Release()
	buf.Release()

	if got := during.LiveBytes - before.LiveBytes; got != b.Bytes(s) || during.PeakBytes < during.LiveBytes {
		f.Errorf("a buffer of %d bytes added %d, with a peak of %d", b.Bytes(s), got, during.PeakBytes)
	}
	up, down := during.BytesToDevice-before.BytesToDevice, during.BytesFromDevice-before.BytesFromDevice
	if up != down || up < 4*int64(s.Len()) || up > b.Bytes(s) {
		f.Errorf("a round trip of %d samples counted %d bytes up and %d down", s.Len(), up, down)
	}
	if after := b.Stats(); after.LiveBytes != before.LiveBytes {
		f.Errorf("%d bytes are live after the release, want %d", after.LiveBytes, before.LiveBytes)
	}
}

func checkStickyErrors(f *fixture) {
	b, s := f.Backend, compute.Vector(3)
	buf := f.Buffer(s, []float64{1, 2, 3})
	b.Upload(buf, []float64{1})
	first := b.Err()
	for _, later := range []error{b.Wait(), b.Download(make([]float64, 2), buf), b.Download(make([]float64, 3), buf)} {
		if first == nil || later == nil || later.Error() != first.Error() {
			f.Errorf("an upload of the wrong length gives %v, and after it the backend reports %v", first, later)
		}
	}
	b.Reset()
	f.AllNear("the buffer after Reset", f.Read(buf), []float64{1, 2, 3}, 0)
}
