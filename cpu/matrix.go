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
	rows, columns, slabs int
	// entries holds the columns one after another, and parts a product for each slab of tileColumns.
	entries, parts compute.Buffer
}

// NewMatrix implements compute.Operators.
func (b *backend) NewMatrix(arena *compute.Arena, m compute.Matrix) compute.Operator {
	if err := m.Check(); err != nil {
		return arena.Refuse(b, err)
	}
	a := &matrix{rows: m.Rows, columns: m.Columns, slabs: (m.Columns + tileColumns - 1) / tileColumns}
	a.entries = arena.Buffer(b, compute.Vector(len(m.Data)))
	a.parts = arena.Buffer(b, compute.Vector(a.slabs*m.Rows))
	compute.CopyColumns(samples(a.entries), m.Rows, m, 0)
	b.stats.BytesToDevice += b.Bytes(a.entries.Shape())
	return a
}

func (a *matrix) column(j int) []float64  { return samples(a.entries)[j*a.rows:][:a.rows] }
func (a *matrix) part(slab int) []float64 { return samples(a.parts)[slab*a.rows:][:a.rows] }

func (a *matrix) Apply(dst, src compute.Buffer) {
	segments := (a.rows + tileRows - 1) / tileRows
	each(a.slabs*segments, tileColumns*min(a.rows, tileRows), func(tile int) {
		a.multiplyTile(tile/segments, tile%segments*tileRows, samples(src))
	})
	product := samples(dst)
	copy(product, a.part(0))
	for slab := 1; slab < a.slabs; slab++ {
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
	product, y := samples(dst), samples(src)
	each(a.columns, a.rows, func(j int) { product[j] = floats.Dot(a.column(j), y) })
}
