package report

import (
	"errors"
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Place is where a legend goes.
type Place int

// The places. Best is a corner in which the legend hides nothing, or else Below.
const (
	Below Place = iota
	Best
	BottomLeft
	TopRight
	BottomRight
	TopLeft
	Nowhere
)

// PlaceNames has the name of each [Place], in order.
var PlaceNames = []string{"below", "best", "bottom-left", "top-right", "bottom-right", "top-left", "none"}

var corners = []Place{BottomLeft, TopRight, BottomRight, TopLeft}

const (
	intervalName = "95 % interval"
	boundName    = "no errors: upper bound"
	doubtName    = "lost frames could move this point"
)

// In units of the type's size.
const (
	sampleWidth   = 2.2
	sampleGap     = 0.45
	columnGap     = 1
	legendPadding = 0.35
)

type legend struct {
	entries []entry
	font    typeface
	place   Place
	box     vg.Rectangle
}

// entry explains a curve or a mark.
type entry struct {
	name string
	// sample draws what is explained, around a point.
	sample func(c draw.Canvas, at vg.Point)
	lines  []string
	corner vg.Point // the upper left one, from that of the legend
}

func newLegend(p *placedPanel) legend {
	l := legend{font: p.font}
	stroke := func(c draw.Canvas, line draw.LineStyle, at vg.Point) {
		c.StrokeLine2(line, at.X-l.font.em(sampleWidth/2), at.Y, at.X+l.font.em(sampleWidth/2), at.Y)
	}
	add := func(name string, sample func(draw.Canvas, vg.Point)) {
		l.entries = append(l.entries, entry{name: name, sample: sample})
	}
	anyPoint := func(test func(curve, Point) bool) bool {
		return slices.ContainsFunc(p.curves, func(c curve) bool {
			return !c.Theory && slices.ContainsFunc(c.Points, func(pt Point) bool {
				return test(c, pt) && p.XLimits.allow(pt.X) && p.YLimits.allow(c.height(pt))
			})
		})
	}
	for i, c := range p.curves {
		twin := func(other curve) bool { return c.Theory && other.Theory && other.Name == c.Name }
		if c.Name == "" || slices.ContainsFunc(p.curves[:i], twin) {
			continue
		}
		if slices.ContainsFunc(p.curves[i+1:], twin) {
			c.line.Color = color.Black
		}
		add(c.Name, func(canvas draw.Canvas, at vg.Point) {
			if stroke(canvas, c.line, at); !c.Theory {
				c.marker(canvas, at)
			}
		})
	}

	key := curve{unit: l.font.em(0.1), line: draw.LineStyle{Color: color.Black, Width: l.font.em(0.09)}}
	half, bars := vg.Point{Y: l.font.em(0.4)}, anyPoint(curve.hasBar)
	if name := p.Source; name != "" || bars {
		if bars {
			name = strings.TrimPrefix(name+", "+intervalName, ", ")
		}
		add(name, func(c draw.Canvas, at vg.Point) {
			if p.Source != "" {
				stroke(c, key.line, at)
			}
			if bars {
				key.bar(c, at.Sub(half), at.Add(half), true, true)
			}
		})
	}
	key.unit *= 0.85 // to fit a line of text
	if anyPoint(curve.bound) {
		add(boundName, func(c draw.Canvas, at vg.Point) { key.arrow(c, at.Add(half), 2*half.Y) })
	}
	if anyPoint(func(_ curve, pt Point) bool { return pt.Doubtful }) {
		add(doubtName, key.ring)
	}
	return l
}

// arrange sets the entries in as many columns as fit a width, up to most.
func (l *legend) arrange(width vg.Length, most int) {
	padding, indent := l.font.em(legendPadding), l.font.em(sampleWidth+sampleGap)
	l.box = vg.Rectangle{}
	for columns := most; columns > 0 && len(l.entries) > 0; columns-- {
		var size vg.Point
		left := padding
		for column := range slices.Chunk(l.entries, (len(l.entries)+columns-1)/columns) {
			depth := padding
			for i := range column {
				e := &column[i]
				e.lines, e.corner = l.font.wrap(e.name, width-indent-2*padding), vg.Point{X: left, Y: -depth}
				depth += vg.Length(len(e.lines)) * l.font.lineHeight()
				size = vg.Point{X: max(size.X, left+indent+l.font.widest(e.lines)+padding), Y: max(size.Y, depth+padding)}
			}
			left = size.X - padding + l.font.em(columnGap)
		}
		if l.box.Max = size; size.X <= width {
			return
		}
	}
}

func (l *legend) moveTo(lowerLeft vg.Point) {
	l.box = vg.Rectangle{Min: lowerLeft, Max: lowerLeft.Add(l.box.Size())}
}

func (l *legend) putInside(axes vg.Rectangle, corner Place) error {
	inset := l.font.em(0.4)
	l.arrange(axes.Size().X-2*inset, 1)
	at, size := axes.Min.Add(vg.Point{X: inset, Y: inset}), l.box.Size()
	if corner == TopRight || corner == BottomRight {
		at.X = axes.Max.X - inset - size.X
	}
	if corner == TopRight || corner == TopLeft {
		at.Y = axes.Max.Y - inset - size.Y
	}
	if l.moveTo(at); size.Y > axes.Size().Y-2*inset {
		return errors.New("the legend is taller than the axes; put it below them, or make the figure taller")
	}
	return nil
}

// hides reports whether the legend covers a line, a marker, a bar or an arrow.
func (l *legend) hides(p *placedPanel) bool {
	if len(l.entries) == 0 {
		return false
	}
	reach := l.font.em(capReach / 10)
	box := draw.Crop(draw.Canvas{Rectangle: l.box}, -reach, reach, -reach, reach)
	for _, c := range p.curves {
		lines := [][]vg.Point{c.path(p)}
		for _, point := range c.Points {
			top := p.at(point.X, c.height(point))
			bottom := top
			if c.bound(point) {
				bottom.Y -= arrowLength * c.unit
			} else if c.hasBar(point) {
				bottom, top = p.at(point.X, max(point.Low, p.y.min)), p.at(point.X, point.High)
			}
			if p.holds(point.X, c.height(point)) {
				lines = append(lines, []vg.Point{bottom, top})
			}
		}
		if len(box.ClipLinesXY(lines...)) > 0 {
			return true
		}
	}
	return false
}

func (l *legend) draw(c draw.Canvas) {
	if l.place != Below && len(l.entries) > 0 {
		c.SetColor(paper)
		c.Fill(l.box.Path())
		c.SetLineStyle(frameRule)
		c.Stroke(l.box.Path())
	}
	for _, e := range l.entries {
		at := e.corner.Add(vg.Point{X: l.box.Min.X, Y: l.box.Max.Y - l.font.lineHeight()/2})
		e.sample(c, at.Add(vg.Point{X: l.font.em(sampleWidth / 2)}))
		for i, line := range e.lines {
			l.font.draw(c, line, at.Add(vg.Point{X: l.font.em(sampleWidth + sampleGap), Y: -vg.Length(i) * l.font.lineHeight()}), flushLeft)
		}
	}
}
