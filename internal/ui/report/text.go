package report

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// scriptText sets one line of text with subscripts and superscripts.
type scriptText struct{ text.Plain }

var (
	scripts = scriptText{text.Plain{Fonts: font.DefaultCache}}
	script  = regexp.MustCompile(`[_^]\{[^{}]*\}`)
)

type span struct {
	text string
	face font.Face
	rise vg.Length
}

func (h scriptText) spans(line string, f font.Font) []span {
	line = strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) { // XML forbids most control characters
			return ' '
		}
		return r
	}, line)
	normal, small := h.Fonts.Lookup(f, f.Size), h.Fonts.Lookup(f, 0.72*f.Size)
	var spans []span
	done := 0
	for _, at := range script.FindAllStringIndex(line, -1) {
		rise := 0.4 * f.Size
		if line[at[0]] == '_' {
			rise = -0.18 * f.Size
		}
		spans = append(spans, span{line[done:at[0]], normal, 0}, span{line[at[0]+2 : at[1]-1], small, rise})
		done = at[1]
	}
	return append(spans, span{line[done:], normal, 0})
}

func (scriptText) Lines(line string) []string { return []string{line} }

func (h scriptText) Box(line string, f font.Font) (width, height, depth vg.Length) {
	for _, s := range h.spans(line, f) {
		width += s.face.Width(s.text)
	}
	extents := h.Extents(f)
	return width, extents.Ascent, extents.Descent
}

func (h scriptText) Draw(c vg.Canvas, line string, style text.Style, at vg.Point) {
	c.Push()
	defer c.Pop()
	c.SetColor(style.Color)
	c.Translate(at)
	if style.Rotation != 0 {
		c.Rotate(style.Rotation)
	}
	width, height, depth := h.Box(line, style.Font)
	pen := vg.Point{X: vg.Length(style.XAlign) * width, Y: vg.Length(style.YAlign)*(height+depth) + style.Font.Size - height}
	for _, s := range h.spans(line, style.Font) {
		// SVG drops spaces at the ends.
		if word := strings.TrimLeft(s.text, " "); word != "" {
			c.FillString(s.face, pen.Add(vg.Point{X: s.face.Width(s.text) - s.face.Width(word), Y: s.rise}), strings.TrimRight(word, " "))
		}
		pen.X += s.face.Width(s.text)
	}
}

// pdfCanvas mends vgpdf's text, which garbles anything but Windows-1252 bytes.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, line string) {
	if encoded, err := charmap.Windows1252.NewEncoder().String(line); err == nil {
		c.Canvas.FillString(face, at, encoded)
		return
	}
	for _, r := range line {
		c.Fill(outline(face, r, at))
		at.X += face.Width(string(r))
	}
}

func outline(face font.Face, r rune, at vg.Point) vg.Path {
	const em = 1024
	index, _ := face.Face.GlyphIndex(nil, r) // 0, the font's empty box, on failure
	segments, _ := face.Face.LoadGlyph(nil, index, fixed.I(em), nil)
	var path vg.Path
	var pen vg.Point
	for _, s := range segments {
		var p [3]vg.Point
		for i, arg := range s.Args {
			p[i] = at.Add(vg.Point{X: vg.Length(arg.X), Y: -vg.Length(arg.Y)}.Scale(face.Font.Size / (64 * em)))
		}
		switch s.Op {
		case sfnt.SegmentOpMoveTo:
			pen = p[0]
			path.Move(pen)
		case sfnt.SegmentOpLineTo:
			pen = p[0]
			path.Line(pen)
		case sfnt.SegmentOpQuadTo: // PDF has only cubic curves
			path.CubeTo(pen.Add(p[0].Scale(2)).Scale(1.0/3), p[1].Add(p[0].Scale(2)).Scale(1.0/3), p[1])
			pen = p[1]
		case sfnt.SegmentOpCubeTo:
			pen = p[2]
			path.CubeTo(p[0], p[1], pen)
		}
	}
	return path
}
