package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	paper     = color.White
	majorRule = color.Gray{Y: 200}
	minorRule = color.Gray{Y: 232}

	// Colour only helps: markers and dashes tell the curves apart. All are dark
	// enough to print, and there are seven so that 70 styles differ.
	inks = []color.Color{
		color.Black, color.RGBA{0, 100, 170, 255}, color.RGBA{200, 80, 0, 255}, color.RGBA{0, 130, 90, 255},
		color.RGBA{160, 60, 140, 255}, color.RGBA{130, 100, 0, 255}, color.RGBA{95, 95, 95, 255},
	}
	dashes = [][]vg.Length{{6, 3}, {1.2, 2}, {7, 2, 1.2, 2}, {3, 3}, {11, 3}, {7, 2, 1.2, 2, 1.2, 2}, {1.2, 5}, {11, 2, 3, 2}}

	shapes = []struct {
		corners      int
		turn, radius float64
	}{{24, 0, 2.7}, {4, 0.125, 3.5}, {3, 0.25, 3.7}, {4, 0, 3.5}, {3, 0, 3.7}}
)

// capReach is wider than any marker, so that a narrow interval still shows.
const capReach = 5

// curve is a series with only the points that its axes can show, in order.
type curve struct {
	Series
	line    draw.LineStyle
	linearY bool
	joined  bool
}

func (p Panel) curves() []curve {
	var curves []curve
	theories := 0
	for _, s := range p.Series {
		s.Style = max(0, s.Style)
		s.Points = slices.DeleteFunc(slices.Clone(s.Points), func(pt Point) bool {
			return !finite(pt.X+pt.Y+pt.Low+pt.High) || p.LogX && pt.X <= 0 || !p.LinearY && max(pt.Y, pt.High) < 1e-300
		})
		slices.SortStableFunc(s.Points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
		c := curve{Series: s, linearY: p.LinearY, joined: p.XNames == nil,
			line: draw.LineStyle{Color: inks[s.Style%len(inks)], Width: 0.9}}
		if s.Theory {
			c.line.Dashes = dashes[theories%len(dashes)]
			theories++
		}
		curves = append(curves, c)
	}
	return curves
}

func (c curve) bound(p Point) bool { return !c.linearY && p.Y <= 0 }

// Plot draws the curve for gonum/plot.
func (c curve) Plot(canvas draw.Canvas, plt *plot.Plot) {
	toX, toY := plt.Transforms(&canvas)
	var line []vg.Point
	for _, p := range c.Points {
		if !c.bound(p) {
			line = append(line, vg.Point{X: toX(p.X), Y: toY(p.Y)})
		}
	}
	if len(line) > 1 && c.joined {
		canvas.StrokeLines(c.line, canvas.ClipLinesY(line)...)
	}
	if c.Theory {
		return
	}
	for _, p := range c.Points {
		x := toX(p.X)
		if c.bound(p) {
			if p.High >= plt.Y.Min {
				c.arrow(canvas, vg.Point{X: x, Y: toY(p.High)})
				c.marker(canvas, vg.Point{X: x, Y: toY(p.High)})
			}
			continue
		}
		if p.Y < plt.Y.Min {
			continue
		}
		if p.High > p.Low {
			thin := draw.LineStyle{Color: c.line.Color, Width: 0.6}
			canvas.StrokeLine2(thin, x, toY(max(p.Low, plt.Y.Min)), x, toY(p.High))
			for _, end := range []float64{p.Low, p.High} {
				if end >= plt.Y.Min {
					canvas.StrokeLine2(thin, x-capReach, toY(end), x+capReach, toY(end))
				}
			}
		}
		c.marker(canvas, vg.Point{X: x, Y: toY(p.Y)})
	}
}

// arrow hangs from an upper bound.
func (c curve) arrow(canvas draw.Canvas, at vg.Point) {
	tip := vg.Point{X: at.X, Y: at.Y - 11}
	canvas.StrokeLines(draw.LineStyle{Color: c.line.Color, Width: 0.7}, []vg.Point{at, tip},
		[]vg.Point{{X: tip.X - 2.3, Y: tip.Y + 3.5}, tip, {X: tip.X + 2.3, Y: tip.Y + 3.5}})
}

func (c curve) marker(canvas draw.Canvas, at vg.Point) {
	shape := shapes[c.Style%len(shapes)]
	var outline vg.Path
	for i := range shape.corners {
		sin, cos := math.Sincos(2 * math.Pi * (shape.turn + float64(i)/float64(shape.corners)))
		corner := at.Add(vg.Point{X: vg.Length(shape.radius * cos), Y: vg.Length(shape.radius * sin)})
		if i == 0 {
			outline.Move(corner)
		} else {
			outline.Line(corner)
		}
	}
	outline.Close()
	canvas.SetColor(c.line.Color)
	if c.Style%2 == 0 {
		canvas.SetColor(paper)
	}
	canvas.Fill(outline)
	canvas.SetLineStyle(draw.LineStyle{Color: c.line.Color, Width: 0.8})
	canvas.Stroke(outline)
}
