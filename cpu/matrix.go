package cpu

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
)

// A product is shared out in tiles of so many columns and rows.
const (
	tileColumns = 256
	tileRows    = 4096
)

type matrix struct {
	owner         *backend
	rows, columns int
	// entries holds the columns one after another, and parts a product for each slab of tileColumns.
	entries, parts compute.Buffer
}

// NewMatrix copies a matrix.
func (b *backend) NewMatrix(m compute.Matrix) compute.Operator {
	if err := m.Check(); err != nil {
		b.fail(err)
		m = compute.Matrix{Rows: 1, Columns: 1, Data: []float64{0}}
	}
	a := &matrix{owner: b, rows: m.Rows, columns: m.Columns, entries: b.NewBuffer(compute.Vector(len(m.Data)))}
	a.parts = b.NewBuffer(compute.Vector(a.slabs() * m.Rows))
	compute.CopyColumns(samples(a.entries), m.Rows, m, 0)
	b.stats.BytesToDevice += b.Bytes(a.entries.Shape())
	return a
}

func (a *matrix) Domain() compute.Shape { return compute.Vector(a.columns) }
func (a *matrix) Range() compute.Shape  { return compute.Vector(a.rows) }

func (a *matrix) Release() {
	a.entries.Release()
	a.parts.Release()
}

func (a *matrix) slabs() int              { return (a.columns + tileColumns - 1) / tileColumns }
func (a *matrix) column(j int) []float64  { return samples(a.entries)[j*a.rows:][:a.rows] }
func (a *matrix) part(slab int) []float64 { return samples(a.parts)[slab*a.rows:][:a.rows] }

func (a *matrix) Apply(dst, src compute.Buffer) {
	if a.owner.err != nil {
		return
	}
	segments := (a.rows + tileRows - 1) / tileRows
	parallel(a.slabs()*segments, tileColumns*min(a.rows, tileRows), func(lo, hi int) {
		for tile := lo; tile < hi; tile++ {
			a.multiplyTile(tile/segments, tile%segments*tileRows, samples(src))
		}
	})
	product := samples(dst)
	copy(product, a.part(0))
	for slab := 1; slab < a.slabs(); slab++ {
		floats.Add(product, a.part(slab))
	}
}

func (a *matrix) multiplyTile(slab, top int, x []float64) {
	bottom := min(top+tileRows, a.rows)
	part := a.part(slab)[top:bottom]
	clear(part)
	for j := slab * tileColumns; j < min((slab+1)*tileColumns, a.columns); j++ {
		if x[j] != 0 {
			floats.AddScaled(part, x[j], a.column(j)[top:bottom])
		}
	}
}

func (a *matrix) Adjoint(dst, src compute.Buffer) {
	if a.owner.err != nil {
		return
	}
	product, y := samples(dst), samples(src)
	parallel(a.columns, a.rows, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			product[j] = floats.Dot(a.column(j), y)
		}
	})
}
