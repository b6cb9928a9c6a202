package report

import (
	"image/color"
	"slices"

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
	boundName              = "no errors: upper bound"
)

// legend stands below the axes, where it can hide no curve.
type legend struct {
	curves      []curve
	bounds      bool // whether the arrow needs explaining
	style       text.Style
	rows        int
	columnWidth vg.Length
}

func newLegend(curves []curve, width vg.Length) legend {
	l := legend{style: text.Style{Color: color.Black, Font: font.From(plot.DefaultFont, 9.5), YAlign: text.YCenter, Handler: scripts}}
	var names []string
	for _, c := range curves {
		l.bounds = l.bounds || !c.Theory && slices.ContainsFunc(c.Points, c.bound)
		if c.Name != "" {
			l.curves, names = append(l.curves, c), append(names, c.Name)
		}
	}
	if l.bounds {
		names = append(names, boundName)
	}
	for _, name := range names {
		for l.style.Width(name) > width-legendSample-legendGap && l.style.Font.Size > 4 {
			l.style.Font.Size -= 0.5
		}
		l.columnWidth = max(l.columnWidth, legendSample+l.style.Width(name)+legendGap)
	}
	if len(names) > 0 {
		columns := max(1, int(width/l.columnWidth))
		l.rows = (len(names) + columns - 1) / columns
	}
	return l
}

func (l legend) height() vg.Length { return vg.Length(l.rows)*legendRow + 4 }

func (l legend) draw(c draw.Canvas) {
	entries := len(l.curves)
	if l.bounds {
		entries++
	}
	for i := range entries {
		columns := (entries + l.rows - 1) / l.rows
		x := c.Center().X + (vg.Length(i/l.rows)-vg.Length(columns)/2)*l.columnWidth + legendGap/2
		y := c.Max.Y - 4 - (vg.Length(i%l.rows)+0.5)*legendRow
		middle, name := x+(legendSample-4)/2, boundName
		if i == len(l.curves) {
			curve{line: draw.LineStyle{Color: color.Black}}.arrow(c, vg.Point{X: middle, Y: y + 5})
		} else {
			entry := l.curves[i]
			name = entry.Name
			c.StrokeLine2(entry.line, x, y, x+legendSample-4, y)
			if !entry.Theory {
				entry.marker(c, vg.Point{X: middle, Y: y})
			}
		}
		c.FillText(l.style, vg.Point{X: x + legendSample, Y: y}, name)
	}
}
