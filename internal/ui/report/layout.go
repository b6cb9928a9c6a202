package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	paper     = color.White
	majorRule = draw.LineStyle{Color: color.Gray{Y: 200}, Width: 0.4}
	minorRule = draw.LineStyle{Color: color.Gray{Y: 232}, Width: 0.3}
	frameRule = draw.LineStyle{Color: color.Black, Width: 0.5}
)

// page is a figure with a place for everything.
type page struct {
	Figure
	size   vg.Point
	panels []*placedPanel
}

// placedPanel has lengths from the lower left corner of its cell.
type placedPanel struct {
	Panel
	font                  typeface
	cell                  vg.Point
	title, xLabel, yLabel []string // broken into lines
	tickLines             int      // under the horizontal axis
	curves                []curve
	axes
	legend legend
}

func (f Figure) layOut() (page, error) {
	if len(f.Panels) == 0 {
		return page{}, errEmpty
	}
	screen := Presets["screen"]
	f.Size = Size{cmp.Or(f.Size.WidthMM, screen.WidthMM), f.Size.HeightMM, cmp.Or(f.Size.FontPt, screen.FontPt), cmp.Or(f.Size.DPI, screen.DPI)}
	f.Columns = cmp.Or(f.Columns, min(2, len(f.Panels)))
	pg := page{Figure: f}
	var cell vg.Point
	for _, panel := range f.Panels {
		p, err := place(panel, f.Size)
		if err != nil {
			return page{}, err
		}
		pg.panels, cell = append(pg.panels, p), vg.Point{X: p.cell.X, Y: max(cell.Y, p.cell.Y)}
	}
	pg.size = vg.Point{X: vg.Length(f.Columns) * cell.X, Y: vg.Length(pg.rows()) * cell.Y}
	return pg, nil
}

func (pg page) rows() int { return (len(pg.Panels) + pg.Columns - 1) / pg.Columns }

func (pg page) draw(canvas vg.Canvas) {
	c := draw.NewCanvas(canvas, pg.size.X, pg.size.Y)
	c.SetColor(paper)
	c.Fill(c.Path())
	for i, p := range pg.panels {
		top := pg.size.Y * (1 - vg.Length(i/pg.Columns)/vg.Length(pg.rows()))
		c.Push()
		c.Translate(vg.Point{X: vg.Length(i%pg.Columns) * p.cell.X, Y: top - p.cell.Y})
		p.draw(c)
		c.Pop()
	}
}

func place(panel Panel, size Size) (*placedPanel, error) {
	p := &placedPanel{Panel: panel, font: typeface(size.FontPt), curves: panel.curves(vg.Length(size.FontPt / 10))}
	p.legend = newLegend(p)
	if panel.Legend != Best {
		return p, p.fit(size, panel.Legend)
	}
	for _, corner := range corners {
		if p.fit(size, corner) == nil && !p.legend.hides(p) {
			return p, nil
		}
	}
	return p, p.fit(size, Below)
}

func (p *placedPanel) margin() vg.Length { return p.font.em(0.25) }

// nameWidth is the room for each of XNames.
func (p *placedPanel) nameWidth() vg.Length {
	return 0.75 * p.cell.X / vg.Length(max(1, len(p.XNames)))
}

// fit gives the axes what the labels and the legend leave of the cell.
func (p *placedPanel) fit(size Size, where Place) (err error) {
	const aspect = 0.75 // of a cell without its legend
	margin, gap, line := p.margin(), p.font.em(0.35), p.font.lineHeight()
	p.cell = vg.Point{X: vg.Length(size.WidthMM) * vg.Millimeter, Y: vg.Length(size.HeightMM) * vg.Millimeter}
	width := p.cell.X - 2*margin
	var below vg.Length
	if where == Below {
		p.legend.arrange(width, len(p.legend.entries))
		below = p.legend.box.Size().Y
		p.legend.moveTo(vg.Point{X: (p.cell.X - p.legend.box.Size().X) / 2, Y: margin})
	}
	p.cell.Y = cmp.Or(p.cell.Y, aspect*p.cell.X+below)

	p.title, p.xLabel = p.font.wrap(p.Title, width), p.font.wrap(p.XLabel, 0.8*width)
	p.tickLines = 1
	for _, name := range p.XNames {
		p.tickLines = max(p.tickLines, len(p.font.wrap(name, p.nameWidth())))
	}
	p.box.Min.Y = margin + below + vg.Length(len(p.xLabel)+p.tickLines)*line + 1.5*gap
	p.box.Max.Y = p.cell.Y - margin - vg.Length(len(p.title))*line - line/2
	p.yLabel = p.font.wrap(p.YLabel, p.box.Size().Y)
	if p.x, p.y, err = p.scales(int(0.8*width/p.font.em(2.4)), int(p.box.Size().Y/p.font.em(1.5))); err != nil {
		return err
	}
	p.box.Min.X = margin + vg.Length(len(p.yLabel))*line + p.font.widest(p.y.labels()) + 2*gap
	p.box.Max.X = p.cell.X - margin - gap
	for _, t := range p.x.ticks { // the last label may reach beyond the axis
		p.box.Max.X -= max(0, p.at(t.value, p.y.min).X+p.font.widest(p.font.wrap(t.label, p.nameWidth()))/2-(p.cell.X-margin))
	}
	if room := p.box.Size(); min(room.X, room.Y) < p.font.em(5) {
		return fmt.Errorf("at %.0f × %.0f mm, the labels and the legend leave no room for the axes; make the figure larger, or the type smaller",
			p.cell.X/vg.Millimeter, p.cell.Y/vg.Millimeter)
	}
	if p.legend.place = where; slices.Contains(corners, where) {
		return p.legend.putInside(p.box, where)
	}
	return nil
}

func (p *placedPanel) draw(c draw.Canvas) {
	c.Rectangle = p.box
	middle, line, gap := c.Center(), p.font.lineHeight(), p.font.em(0.35)
	for i, text := range p.title {
		half := p.font.width(text)/2 + p.margin()
		p.font.draw(c, text, vg.Point{X: min(middle.X, p.cell.X-half), Y: p.cell.Y - p.margin() - (vg.Length(i)+0.5)*line}, centred)
	}
	for i, text := range p.xLabel {
		p.font.draw(c, text, vg.Point{X: middle.X, Y: c.Min.Y - 1.5*gap - (vg.Length(i+p.tickLines)+0.5)*line}, centred)
	}
	for i, text := range p.yLabel {
		c.Push()
		c.Translate(vg.Point{X: p.margin() + (vg.Length(i)+0.5)*line, Y: middle.Y})
		c.Rotate(math.Pi / 2)
		p.font.draw(c, text, vg.Point{}, centred)
		c.Pop()
	}
	for _, t := range p.y.ticks {
		at := p.at(p.x.min, t.value)
		c.StrokeLine2(t.rule(), c.Min.X, at.Y, c.Max.X, at.Y)
		p.font.draw(c, t.label, vg.Point{X: c.Min.X - gap, Y: at.Y}, flushRight)
	}
	for _, t := range p.x.ticks {
		at := p.at(t.value, p.y.min)
		c.StrokeLine2(t.rule(), at.X, c.Min.Y, at.X, c.Max.Y)
		for i, text := range p.font.wrap(t.label, p.nameWidth()) {
			p.font.draw(c, text, vg.Point{X: at.X, Y: c.Min.Y - gap - (vg.Length(i)+0.5)*line}, centred)
		}
	}
	c.SetLineStyle(frameRule)
	c.Stroke(c.Path())
	// Theory goes first, so that it crosses no marker.
	for _, theory := range []bool{true, false} {
		for _, curve := range p.curves {
			if curve.Theory == theory {
				curve.draw(c, p)
			}
		}
	}
	if p.legend.place != Nowhere {
		p.legend.draw(c)
	}
}

func (p *placedPanel) notes() (notes []string) {
	texts := slices.Concat([]string{p.Title, p.XLabel, p.YLabel}, p.XNames)
	lines := slices.Concat(p.title, p.xLabel)
	if p.legend.place != Nowhere {
		for _, e := range p.legend.entries {
			texts, lines = append(texts, e.name), append(lines, e.lines...)
		}
	}
	for _, text := range texts {
		if lacking := missingGlyphs(text); lacking != "" {
			notes = append(notes, fmt.Sprintf("the figure's font has no %q, so %q will show empty boxes; use Latin, Greek or Cyrillic letters", lacking, text))
		}
	}
	if p.font.widest(lines) > p.cell.X || p.font.widest(p.yLabel) > p.cell.Y {
		notes = append(notes, "a word is too long for the figure, and is cut off; shorten it, or make the figure larger")
	}
	if slices.ContainsFunc(p.XNames, func(name string) bool {
		return p.font.widest(p.font.wrap(name, p.nameWidth())) > p.box.Size().X/vg.Length(len(p.XNames))
	}) {
		notes = append(notes, "the names along the axis may overlap; make the figure wider")
	}
	if slices.Contains(corners, p.legend.place) && p.legend.hides(p) {
		notes = append(notes, "the legend hides part of a curve; put it elsewhere, or widen the limits")
	}
	for _, c := range p.curves {
		if !c.Theory && len(c.Points) > 0 && !slices.ContainsFunc(c.Points, func(pt Point) bool { return p.holds(pt.X, c.height(pt)) }) {
			notes = append(notes, fmt.Sprintf("no point of %q lies within the limits of the axes", PlainText(c.Name)))
		}
	}
	return notes
}
