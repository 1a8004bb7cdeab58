package gpu

import "github.com/gpufista/gpufista/internal/compute"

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

func (a *rowMatrix) RoundTrip(back, seen, src, less compute.Buffer) {
	t := a.transpose
	a.backwards = !a.backwards
	t.inParts(back, t.slabs(), func(parts access) {
		t.b.launch(t.b.kernel("matrix.cl", "round_trip"), t.slabs(), 1,
			t.entries.grid, parts, written(seen), t.entries, src, less, t.slab, a.backwards)
	})
}
