package report

import (
	"image/color"
	"regexp"
	"strings"
	"unicode"

	xfont "golang.org/x/image/font"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// typeface sets text in Liberation Serif, which has the metrics of Times, at
// this size in points.
type typeface vg.Length

// The share of a line's width that lies left of the point where it is drawn.
const (
	flushLeft  = 0
	centred    = 0.5
	flushRight = 1
)

var (
	mathematics = regexp.MustCompile(`\$[^$]+\$`)
	plainPiece  = regexp.MustCompile(`[_^]\{[^{}]*\}|.`)
	mathPiece   = regexp.MustCompile(`[_^]\{[^{}]*\}|[_^].|.`)
	// word keeps mathematics and scripts whole, and a setting such as "M = 4".
	word = regexp.MustCompile(`(\$[^$]+\$|\{[^{}]*\}| = |\S)+`)
)

func (t typeface) em(n vg.Length) vg.Length { return n * vg.Length(t) }

func (t typeface) lineHeight() vg.Length { return t.em(1.25) }

func faceOf(size vg.Length, italic bool) font.Face {
	f := plot.DefaultFont
	if italic {
		f.Style = xfont.StyleItalic
	}
	return font.DefaultCache.Lookup(f, size)
}

// span is a stretch of text in one face.
type span struct {
	text string
	face font.Face
	rise vg.Length
}

// printable replaces control characters, most of which XML forbids.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text)
}

func (t typeface) spans(line string) (spans []span) {
	add := func(text string, pieces *regexp.Regexp) {
		for _, piece := range pieces.FindAllString(text, -1) {
			s := span{text: piece, face: faceOf(t.em(1), pieces == mathPiece && unicode.IsLetter([]rune(piece)[0]))}
			if rise, script := map[byte]vg.Length{'_': -0.18, '^': 0.4}[piece[0]]; script && len(piece) > 1 {
				s = span{strings.Trim(piece[1:], "{}"), faceOf(t.em(0.75), false), t.em(rise)}
			}
			if last := len(spans) - 1; last >= 0 && spans[last].face == s.face && spans[last].rise == s.rise {
				spans[last].text += s.text
			} else {
				spans = append(spans, s)
			}
		}
	}
	line, done := printable(line), 0
	for _, at := range mathematics.FindAllStringIndex(line, -1) {
		add(line[done:at[0]], plainPiece)
		add(line[at[0]+1:at[1]-1], mathPiece)
		done = at[1]
	}
	add(line[done:], plainPiece)
	return spans
}

// PlainText returns text without the marks of italics and scripts.
func PlainText(text string) (plain string) {
	for _, s := range typeface(10).spans(text) {
		plain += s.text
	}
	return plain
}

// advance is the width of text without kerning, which a PDF does not apply.
func advance(face font.Face, text string) (width vg.Length) {
	for _, r := range text {
		width += face.Width(string(r))
	}
	return width
}

func (t typeface) width(line string) (width vg.Length) {
	for _, s := range t.spans(line) {
		width += advance(s.face, s.text)
	}
	return width
}

func (t typeface) widest(lines []string) (width vg.Length) {
	for _, line := range lines {
		width = max(width, t.width(line))
	}
	return width
}

// wrap breaks text into lines, so that type never has to shrink.
func (t typeface) wrap(text string, width vg.Length) (lines []string) {
	for _, w := range word.FindAllString(printable(text), -1) {
		if last := len(lines) - 1; last >= 0 && t.width(lines[last]+" "+w) <= width {
			lines[last] += " " + w
		} else {
			lines = append(lines, w)
		}
	}
	return lines
}

// draw sets a line in black, with the middle of its height at a point.
func (t typeface) draw(c vg.Canvas, line string, at vg.Point, align vg.Length) {
	c.SetColor(color.Black)
	pen := at.Sub(vg.Point{X: align * t.width(line), Y: t.em(0.3)})
	for _, s := range t.spans(line) {
		// SVG drops spaces at the ends.
		if text := strings.TrimLeft(s.text, " "); text != "" {
			c.FillString(s.face, pen.Add(vg.Point{X: advance(s.face, s.text) - advance(s.face, text), Y: s.rise}), strings.TrimRight(text, " "))
		}
		pen.X += advance(s.face, s.text)
	}
}

// missingGlyphs returns the characters of text that the font lacks, each once.
func missingGlyphs(text string) (missing string) {
	for _, r := range printable(text) {
		if !hasGlyph(faceOf(10, false), r) && !strings.ContainsRune(missing, r) {
			missing += string(r)
		}
	}
	return missing
}

func hasGlyph(face font.Face, r rune) bool {
	index, err := face.Face.GlyphIndex(nil, r)
	return err == nil && index != 0
}
