// Package plots writes the history of a solve as a table and draws convergence figures.
package plots

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/internal/sys/words"
)

// Figure is a grid of panels under one legend. Curves of one name share a colour.
type Figure struct {
	Title string
	// Columns is the width of the grid; 0 puts the panels in one row.
	Columns int
	Panels  []Panel
}

// Panel plots positive quantities on a logarithmic axis against the iteration.
type Panel struct {
	Title, YLabel string
	// Floor hides values below it, where only rounding is left.
	Floor  float64
	Curves []Curve
}

// Curve holds a value for each iteration from 1. Those that are not positive and finite are left out.
type Curve struct {
	Name   string
	Values []float64
}

const (
	panelWidth  = 11.5 * vg.Centimeter
	panelHeight = 8.5 * vg.Centimeter
	margin      = 3 * vg.Millimeter
	lineHeight  = 5.5 * vg.Millimeter
	dotsPerInch = 120
)

// palette is Okabe and Ito's, whose colours stay apart for colour-blind readers.
var palette = []color.Color{
	color.RGBA{0x00, 0x72, 0xb2, 0xff}, color.RGBA{0xd5, 0x5e, 0x00, 0xff}, color.RGBA{0x00, 0x9e, 0x73, 0xff},
	color.RGBA{0xcc, 0x79, 0xa7, 0xff}, color.RGBA{0xe6, 0x9f, 0x00, 0xff}, color.RGBA{0x56, 0xb4, 0xe9, 0xff},
	color.Black, color.Gray{0x88},
}

// CheckFormat reports a file name that a figure cannot be saved under.
func CheckFormat(path string) error {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".png" && extension != ".svg" {
		return fmt.Errorf("cannot draw a plot as %s: its name must end in .png or .svg", path)
	}
	return nil
}

// Save writes the figure as PNG or SVG, as the extension says. The file appears whole or not at all.
func (f Figure) Save(path string) error {
	if err := CheckFormat(path); err != nil {
		return err
	}
	columns := cmp.Or(f.Columns, max(len(f.Panels), 1))
	tiles := draw.Tiles{Cols: columns, Rows: max((len(f.Panels)+columns-1)/columns, 1), PadX: 2 * margin, PadY: margin}
	width := max(vg.Length(columns), 1.5) * panelWidth
	key := newLegend(f.Panels, width-2*margin)
	height := vg.Length(tiles.Rows)*panelHeight + key.height() + lineHeight + 2*margin

	if strings.EqualFold(filepath.Ext(path), ".png") {
		canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))
		f.draw(draw.New(canvas), tiles, key)
		return sidefile.WritePNG(path, canvas.Image())
	}
	canvas := vgsvg.New(width, height)
	f.draw(draw.New(canvas), tiles, key)
	return sidefile.Picture.Write(path, func(w io.Writer) error {
		_, err := canvas.WriteTo(w)
		return err
	})
}

func (f Figure) draw(page draw.Canvas, tiles draw.Tiles, key legend) {
	page.SetColor(color.White)
	page.Fill(page.Path())
	page = draw.Crop(page, margin, -margin, margin, -margin)
	title := textStyle(12)
	if overflow := title.Width(words.OneLine(f.Title)) / page.Size().X; overflow > 1 {
		title.Font.Size /= overflow
	}
	title.XAlign, title.YAlign = draw.XCenter, draw.YTop
	page.FillText(title, vg.Point{X: page.Center().X, Y: page.Max.Y}, words.OneLine(f.Title))
	key.draw(page)

	grid := draw.Crop(page, 0, -margin, key.height(), -lineHeight-margin/2)
	for i, panel := range f.Panels {
		panel.draw(tiles.At(grid, i%tiles.Cols, i/tiles.Cols), key)
	}
}

// draw places the vertical label itself, since package plot would reserve half its length above the axes.
func (p Panel) draw(tile draw.Canvas, key legend) {
	label := textStyle(10)
	label.Rotation, label.XAlign, label.YAlign = math.Pi/2, draw.XCenter, draw.YTop
	tile.FillText(label, vg.Point{X: tile.Min.X, Y: tile.Center().Y + margin}, p.YLabel)
	p.plot(key).Draw(draw.Crop(tile, lineHeight+margin/2, 0, 0, 0))
}

func textStyle(size vg.Length) draw.TextStyle {
	return draw.TextStyle{
		Color: color.Black, Handler: plot.DefaultTextHandler,
		Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
	}
}

func (p Panel) plot(key legend) *plot.Plot {
	out := plot.New()
	out.Title.Text, out.X.Label.Text = words.OneLine(p.Title), "iteration"
	out.Title.TextStyle.Font = textStyle(10).Font
	for _, axis := range []*plot.Axis{&out.X, &out.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = textStyle(10).Font, textStyle(9).Font
		axis.Padding = 0
	}
	grid := plotter.NewGrid()
	grid.Vertical = draw.LineStyle{Color: color.Gray{0xd8}, Width: 0.6}
	grid.Horizontal = grid.Vertical
	out.Add(grid)

	for i, curve := range p.Curves {
		points := visible(curve.Values, p.Floor)
		style := key.style(curve.Name)
		if len(points) == 1 {
			dot := draw.GlyphStyle{Color: style.Color, Radius: 2, Shape: draw.CircleGlyph{}}
			out.Add(&plotter.Scatter{XYs: points, GlyphStyle: dot})
		} else if curves, iterations := curve.shared(p.Curves[:i]); curves > 0 {
			dashed, dash := style, 10/vg.Length(curves+1)
			dashed.Dashes = []vg.Length{dash, 10 - dash}
			out.Add(&plotter.Line{XYs: visible(curve.Values[:iterations], p.Floor), LineStyle: dashed})
			points = slices.DeleteFunc(points, func(at plotter.XY) bool { return at.X < float64(iterations) })
		}
		out.Add(&plotter.Line{XYs: points, LineStyle: style})
	}
	if out.Y.Min > out.Y.Max {
		out.Y.Min, out.Y.Max = 1, 1
	}
	pad := math.Pow(max(out.Y.Max/out.Y.Min, 1), 0.03)
	if out.Y.Max < 1.2*out.Y.Min || math.IsInf(pad, 1) {
		pad = 1.2
	}
	out.Y.Min, out.Y.Max = out.Y.Min/pad, out.Y.Max*pad
	out.X.Min, out.X.Max = 0, max(out.X.Max, 2)
	out.X.Tick.Marker, out.Y.Tick.Marker, out.Y.Scale = plot.TickerFunc(countTicks), plot.TickerFunc(logTicks), plot.LogScale{}
	return out
}

// shared returns how many of the other curves begin as this one does, and for how many iterations the
// closest of them keeps to it. That stretch is dashed, to let them show.
func (c Curve) shared(others []Curve) (curves, iterations int) {
	const worthDashing = 20
	for _, other := range others {
		same := 0
		for same < min(len(c.Values), len(other.Values)) && math.Abs(c.Values[same]/other.Values[same]-1) < 1e-3 {
			same++
		}
		if same >= worthDashing {
			curves, iterations = curves+1, max(iterations, same)
		}
	}
	return curves, iterations
}

// mostPoints is about twice what a panel can resolve.
const mostPoints = 1200

// visible returns the points to draw. A long curve keeps the extremes of each stretch, which look
// the same as all of it.
func visible(values []float64, floor float64) plotter.XYs {
	var points plotter.XYs
	byValue := func(a, b plotter.XY) int { return cmp.Compare(a.Y, b.Y) }
	stride := 1 + 2*len(values)/mostPoints
	for start := 0; start < len(values); start += stride {
		var stretch plotter.XYs
		for i := start; i < min(start+stride, len(values)); i++ {
			if v := values[i]; v > max(floor, 1e-300) && v < 1e300 {
				stretch = append(stretch, plotter.XY{X: float64(i + 1), Y: v})
			}
		}
		if len(stretch) > 0 {
			low, high := slices.MinFunc(stretch, byValue), slices.MaxFunc(stretch, byValue)
			points = append(points, slices.DeleteFunc(stretch, func(p plotter.XY) bool { return p != low && p != high })...)
		}
	}
	return points
}
