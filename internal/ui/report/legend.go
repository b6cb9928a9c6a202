package report

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	legendRow    vg.Length = 13
	legendSample vg.Length = 28
	legendGap    vg.Length = 12
	intervalName           = "95 % interval"
	boundName              = "no errors: upper bound"
)

// legend stands below the axes, where it can hide no curve.
type legend struct {
	curves      []curve
	names       []string // of the curves, then of the bar and the arrow where they need explaining
	style       text.Style
	rows        int
	columnWidth vg.Length
}

func newLegend(curves []curve, width vg.Length) legend {
	l := legend{style: text.Style{Color: color.Black, Font: font.From(plot.DefaultFont, 9.5), YAlign: text.YCenter, Handler: scripts}}
	var intervals, bounds bool
	for _, c := range curves {
		for _, p := range c.Points {
			bounds = bounds || !c.Theory && c.bound(p)
			intervals = intervals || !c.Theory && !c.bound(p) && p.High > p.Low
		}
		if c.Name != "" {
			l.curves, l.names = append(l.curves, c), append(l.names, c.Name)
		}
	}
	if intervals {
		l.names = append(l.names, intervalName)
	}
	if bounds {
		l.names = append(l.names, boundName)
	}
	for _, name := range l.names {
		for l.style.Width(name) > width-legendSample-legendGap && l.style.Font.Size > 4 {
			l.style.Font.Size -= 0.5
		}
		l.columnWidth = max(l.columnWidth, legendSample+l.style.Width(name)+legendGap)
	}
	if len(l.names) > 0 {
		columns := max(1, int(width/l.columnWidth))
		l.rows = (len(l.names) + columns - 1) / columns
	}
	return l
}

func (l legend) height() vg.Length { return vg.Length(l.rows)*legendRow + 4 }

func (l legend) draw(c draw.Canvas) {
	for i, name := range l.names {
		columns := (len(l.names) + l.rows - 1) / l.rows
		x := c.Center().X + (vg.Length(i/l.rows)-vg.Length(columns)/2)*l.columnWidth + legendGap/2
		y := c.Max.Y - 4 - (vg.Length(i%l.rows)+0.5)*legendRow
		middle, thin := x+(legendSample-4)/2, draw.LineStyle{Color: color.Black, Width: 0.6}
		switch {
		case i < len(l.curves):
			entry := l.curves[i]
			c.StrokeLine2(entry.line, x, y, x+legendSample-4, y)
			if !entry.Theory {
				entry.marker(c, vg.Point{X: middle, Y: y})
			}
		case name == boundName:
			curve{line: thin}.arrow(c, vg.Point{X: middle, Y: y + 5})
		default:
			c.StrokeLine2(thin, middle, y-4, middle, y+4)
			c.StrokeLine2(thin, middle-capReach, y-4, middle+capReach, y-4)
			c.StrokeLine2(thin, middle-capReach, y+4, middle+capReach, y+4)
		}
		c.FillText(l.style, vg.Point{X: x + legendSample, Y: y}, name)
	}
}
