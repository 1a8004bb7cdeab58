package gpu

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

const (
	// matrixBundle is the BUNDLE of matrix.cl.
	matrixBundle = 8
	// matrixSegment rows of a vector stay in a core's first cache. It is a multiple of any vector's width.
	matrixSegment = 4096
	// matrixGroup is one wave, so that short columns leave few work-items idle.
	matrixGroup = 64
	// minSlab keeps the parts of a product small beside the matrix.
	minSlab = 128
	// minUploadColumns lets an upload use whole cache lines of the host's rows.
	minUploadColumns = 256
)

type matrix struct {
	b             *backend
	rows, columns int
	// slab is how many columns go into one part of a product.
	slab int
	// entries has a row for each column.
	entries, parts *buffer
}

// NewMatrix implements compute.Operators.
func (b *backend) NewMatrix(arena *compute.Arena, m compute.Matrix) compute.Operator {
	if err := m.Check(); err != nil {
		return arena.Refuse(b, err)
	}
	if b.suitsRows(m) {
		transpose := b.emptyMatrix(arena, m.Columns, m.Rows)
		b.Upload(transpose.entries, m.Data)
		return &rowMatrix{transpose: transpose}
	}
	a := b.emptyMatrix(arena, m.Rows, m.Columns)
	a.upload(m)
	return a
}

func (b *backend) emptyMatrix(arena *compute.Arena, rows, columns int) *matrix {
	a := &matrix{b: b, rows: rows, columns: columns, slab: max(minSlab, int(math.Sqrt(float64(columns))))}
	a.entries = arena.Buffer(b, compute.Shape{Components: 1, Depth: 1, Height: columns, Width: rows}).(*buffer)
	a.parts = arena.Buffer(b, compute.Vector(max(a.slabs()*b.wholeVectors(rows), a.segments()*b.wholeVectors(columns)))).(*buffer)
	return a
}

func (a *matrix) upload(m compute.Matrix) {
	if a.b.err != nil {
		return
	}
	pitch := a.entries.grid.pitch
	count := min(m.Columns, max(minUploadColumns, stagingSamples/pitch))
	staging := make([]float32, count*pitch)
	for first := 0; first < m.Columns; first += count {
		chunk := staging[:min(count, m.Columns-first)*pitch]
		compute.CopyColumns(chunk, pitch, m, first)
		writeRaw(a.entries, first*pitch, chunk)
	}
}

func (a *matrix) slabs() int    { return ceilDiv(a.columns, a.slab) }
func (a *matrix) segments() int { return ceilDiv(a.rows, matrixSegment) }

// Apply counts the whole matrix as touched, since the host does not know which columns it skips.
func (a *matrix) Apply(dst, src compute.Buffer) {
	b := a.b
	k, g := b.kernel("matrix.cl", "combine_columns"), a.entries.grid
	a.inParts(dst, a.slabs(), func(parts access) {
		if b.cpuShape {
			b.launch(k, a.slabs()*a.segments(), 1, g, parts, a.entries, src, a.slab, matrixSegment)
		} else {
			b.sweep(k, grid{1, 1, a.slabs(), g.width, g.pitch}, g, parts, a.entries, src, a.slab)
		}
	})
}

func (a *matrix) Adjoint(dst, src compute.Buffer) {
	b := a.b
	a.inParts(dst, a.segments(), func(parts access) {
		b.launch(b.kernel("matrix.cl", "dot_columns"), ceilDiv(a.columns, matrixBundle)*a.segments(), matrixGroup,
			a.entries.grid, parts, gridOf(dst).pitch, a.entries, src, matrixSegment, localBytesPerItem(4))
	})
}

// inParts has a kernel write so many parts of dst, and adds them up. A single part is dst itself.
func (a *matrix) inParts(dst compute.Buffer, count int, write func(parts access)) {
	if count == 1 {
		write(written(dst))
		return
	}
	g := gridOf(dst)
	parts := access{a.parts, 4 * int64(count*g.pitch)}
	write(parts)
	a.b.sweep(a.b.kernel("matrix.cl", "add_parts"), g, written(dst), parts, count)
}

// Shorter rows cost more to sum than to read, and longer ones leave the cache before their second use.
const shortestRow, longestRow = 128, 1 << 14

// rowMatrix keeps a matrix by rows, which is its transpose by columns. It skips no zeros, but a round
// trip reads it only once.
type rowMatrix struct {
	transpose *matrix
	// Each round trip starts where the last one ended, which is still in cache.
	backwards bool
}

var _ compute.RoundTripper = (*rowMatrix)(nil)

func (b *backend) suitsRows(m compute.Matrix) bool {
	return m.ForRoundTrips && b.cpuShape && shortestRow <= m.Columns && m.Columns <= longestRow
}

func (a *rowMatrix) Apply(dst, src compute.Buffer)   { a.transpose.Adjoint(dst, src) }
func (a *rowMatrix) Adjoint(dst, src compute.Buffer) { a.transpose.Apply(dst, src) }

func (a *rowMatrix) RoundTrip(gradient, prediction, src, observed compute.Buffer) {
	t := a.transpose
	a.backwards = !a.backwards
	t.inParts(gradient, t.slabs(), func(parts access) {
		t.b.launch(t.b.kernel("matrix.cl", "round_trip"), t.slabs(), 1,
			t.entries.grid, parts, written(prediction), t.entries, src, observed, t.slab, a.backwards)
	})
}
