package plots

import (
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/gpufista/gpufista/internal/sys/words"
)

const (
	swatchWidth = 7 * vg.Millimeter
	// mostEntries is the longest legend that is still of use: each colour, solid and dashed.
	mostEntries = 16
)

// legend names the curves in rows below the panels, where it hides none of them.
type legend struct {
	names         []string
	columns, rows int
	entryWidth    vg.Length
}

func newLegend(panels []Panel, width vg.Length) legend {
	var l legend
	for _, panel := range panels {
		for _, curve := range panel.Curves {
			if !slices.Contains(l.names, curve.Name) {
				l.names = append(l.names, curve.Name)
				l.entryWidth = max(l.entryWidth, swatchWidth+3*margin+textStyle(10).Width(words.OneLine(curve.Name)))
			}
		}
	}
	if n := len(l.names); n > 0 && n <= mostEntries {
		fit := max(int(width/l.entryWidth), 1)
		l.rows = (n + fit - 1) / fit
		l.columns = (n + l.rows - 1) / l.rows
	}
	return l
}

func (l legend) height() vg.Length { return vg.Length(l.rows) * lineHeight }

func (l legend) style(name string) draw.LineStyle {
	i := slices.Index(l.names, name)
	style := draw.LineStyle{Color: palette[i%len(palette)], Width: 1.2}
	if i/len(palette)%2 == 1 {
		style.Dashes = []vg.Length{4, 2}
	}
	return style
}

func (l legend) draw(page draw.Canvas) {
	if l.rows == 0 {
		return
	}
	text := textStyle(10)
	text.YAlign = draw.YCenter
	left := max(page.Center().X-vg.Length(l.columns)*l.entryWidth/2, page.Min.X)
	for i, name := range l.names {
		x := left + vg.Length(i%l.columns)*l.entryWidth
		y := page.Min.Y + l.height() - (vg.Length(i/l.columns)+0.7)*lineHeight
		swatch := l.style(name)
		swatch.Width = 2
		page.StrokeLine2(swatch, x, y, x+swatchWidth, y)
		page.FillText(text, vg.Point{X: x + swatchWidth + margin/2, Y: y + 1}, words.OneLine(name))
	}
}
