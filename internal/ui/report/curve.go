package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Lengths in this file are in points, for type of 10 points.
var (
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
	}{{24, 0, 2.5}, {4, 0.125, 3.1}, {3, 0.25, 3.4}, {4, 0, 3.2}, {3, 0, 3.4}}
)

const (
	// capReach is wider than any marker, so that a narrow interval still shows.
	capReach    = 4.2
	arrowLength = 11
	ringRadius  = 6
)

// curve is a series with only the points that its axes can show, in order.
type curve struct {
	Series
	line            draw.LineStyle
	unit            vg.Length // a tenth of the type's size
	linearY, noBars bool
}

func (p Panel) curves(unit vg.Length) []curve {
	var curves []curve
	var theories []string
	for _, s := range p.Series {
		s.Style = max(0, s.Style)
		s.Points = slices.DeleteFunc(slices.Clone(s.Points), func(pt Point) bool {
			return !finite(pt.X+pt.Y+pt.Low+pt.High) || p.LogX && pt.X <= 0 || !p.LinearY && max(pt.Y, pt.High) < 1e-300
		})
		slices.SortStableFunc(s.Points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
		c := curve{Series: s, unit: unit, linearY: p.LinearY, noBars: p.NoErrorBars,
			line: draw.LineStyle{Color: inks[s.Style%len(inks)], Width: 0.9 * unit}}
		if s.Theory {
			if !slices.Contains(theories, s.Name) {
				theories = append(theories, s.Name)
			}
			for _, dash := range dashes[slices.Index(theories, s.Name)%len(dashes)] {
				c.line.Dashes = append(c.line.Dashes, dash*unit)
			}
		}
		curves = append(curves, c)
	}
	return curves
}

func (c curve) bound(p Point) bool { return !c.linearY && p.Y <= 0 }

func (c curve) hasBar(p Point) bool { return !c.noBars && !c.bound(p) && p.High > p.Low }

// height is where a point's marker goes.
func (c curve) height(p Point) float64 {
	if c.bound(p) {
		return p.High
	}
	return p.Y
}

// path returns the line through the points, which may leave the axes.
func (c curve) path(p *placedPanel) (line []vg.Point) {
	for _, point := range c.Points {
		if !c.bound(point) && p.XNames == nil {
			line = append(line, p.at(point.X, point.Y))
		}
	}
	return line
}

func (c curve) draw(canvas draw.Canvas, p *placedPanel) {
	if line := c.path(p); len(line) > 1 {
		canvas.StrokeLines(c.line, canvas.ClipLinesXY(line)...)
	}
	last := vg.Point{X: vg.Length(math.Inf(-1))}
	for _, point := range c.Points {
		if c.Theory || !p.holds(point.X, c.height(point)) {
			continue
		}
		at := p.at(point.X, c.height(point))
		switch step := at.Sub(last); {
		case c.bound(point) && at.Y-canvas.Min.Y < arrowLength/2*c.unit:
			continue // without its arrow, it would pass for a rate
		case c.bound(point):
			c.arrow(canvas, at, min(arrowLength*c.unit, at.Y-canvas.Min.Y))
		case c.hasBar(point):
			low, high := p.at(point.X, max(point.Low, p.y.min)), p.at(point.X, min(point.High, p.y.max))
			c.bar(canvas, low, high, point.Low >= p.y.min, point.High <= p.y.max)
		case point.High == 0 && point.XHigh == 0 && step.Dot(step) < 144*c.unit*c.unit:
			continue // the markers of a finely tabulated curve would bury its line
		}
		if !c.noBars && point.XHigh > point.XLow {
			height := c.height(point)
			canvas.StrokeLines(c.thinLine(), []vg.Point{p.at(max(point.XLow, p.x.min), height), p.at(min(point.XHigh, p.x.max), height)})
		}
		c.marker(canvas, at)
		if last = at; point.Doubtful {
			c.ring(canvas, at)
		}
	}
}

func (c curve) thinLine() draw.LineStyle {
	return draw.LineStyle{Color: c.line.Color, Width: 0.65 * c.unit}
}

// bar draws an interval. An end that the axes cut off gets no cap.
func (c curve) bar(canvas draw.Canvas, low, high vg.Point, lowCap, highCap bool) {
	reach := vg.Point{X: capReach * c.unit}
	lines := [][]vg.Point{{low, high}}
	if lowCap {
		lines = append(lines, []vg.Point{low.Sub(reach), low.Add(reach)})
	}
	if highCap {
		lines = append(lines, []vg.Point{high.Sub(reach), high.Add(reach)})
	}
	canvas.StrokeLines(c.thinLine(), lines...)
}

// arrow hangs from an upper bound.
func (c curve) arrow(canvas draw.Canvas, at vg.Point, length vg.Length) {
	tip := vg.Point{X: at.X, Y: at.Y - length}
	barb := func(side vg.Length) vg.Point { return tip.Add(vg.Point{X: 2.3 * side, Y: 3.5}.Scale(c.unit)) }
	canvas.StrokeLines(c.thinLine(), []vg.Point{at, tip}, []vg.Point{barb(-1), tip, barb(1)})
}

// ring marks a doubtful point.
func (c curve) ring(canvas draw.Canvas, at vg.Point) {
	canvas.SetLineStyle(c.thinLine())
	canvas.Stroke(polygon(at, 32, 0, ringRadius*c.unit))
}

func (c curve) marker(canvas draw.Canvas, at vg.Point) {
	shape := shapes[c.Style%len(shapes)]
	outline := polygon(at, shape.corners, shape.turn, vg.Length(shape.radius)*c.unit)
	canvas.SetColor(c.line.Color)
	if c.Style%2 == 0 {
		canvas.SetColor(paper)
	}
	canvas.Fill(outline)
	canvas.SetLineStyle(draw.LineStyle{Color: c.line.Color, Width: 0.8 * c.unit})
	canvas.Stroke(outline)
}

func polygon(centre vg.Point, corners int, turn float64, radius vg.Length) (outline vg.Path) {
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * (turn + float64(i)/float64(corners)))
		corner := centre.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(radius))
		if i == 0 {
			outline.Move(corner)
		} else {
			outline.Line(corner)
		}
	}
	outline.Close()
	return outline
}
