package report

import (
	"bytes"
	"image"
	"image/color"
	"math"
	"strings"

	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

// pdfCanvas draws straight lines and text, which is all that a figure has.
// gonum's own has no italics, no metadata and only the characters of
// Windows-1252, and embeds whole fonts.
type pdfCanvas struct {
	doc    *fpdf.Fpdf
	height float64
	fonts  map[string]bool
}

func (pg page) pdf() ([]byte, error) {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: pg.size.X.Points(), Ht: pg.size.Y.Points()}})
	doc.SetTitle(basicPlane(printable(pg.Title)), true)
	doc.SetSubject(basicPlane(printable(pg.Description)), true)
	doc.SetCreator("smflow", true)
	doc.AddPage()
	pg.draw(pdfCanvas{doc, pg.size.Y.Points(), map[string]bool{}})
	var out bytes.Buffer
	err := doc.Output(&out)
	return out.Bytes(), err
}

// basicPlane replaces the characters that fpdf cannot encode.
func basicPlane(text string) string {
	return strings.Map(func(r rune) rune {
		if r > 0xffff {
			return '□'
		}
		return r
	}, text)
}

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	name := face.Name()
	if !c.fonts[name] {
		var source bytes.Buffer
		_, err := face.Face.WriteSourceTo(nil, &source)
		c.doc.SetError(err)
		c.doc.AddUTF8FontFromBytes(name, "", source.Bytes())
		c.fonts[name] = true
	}
	c.doc.SetFont(name, "", face.Font.Size.Points())
	c.doc.Text(at.X.Points(), c.height-at.Y.Points(), strings.Map(func(r rune) rune {
		if !hasGlyph(face, r) {
			return '□'
		}
		return r
	}, text))
}

func (c pdfCanvas) path(path vg.Path, operator string) {
	for _, step := range path {
		switch x, y := step.Pos.X.Points(), c.height-step.Pos.Y.Points(); step.Type {
		case vg.MoveComp:
			c.doc.MoveTo(x, y)
		case vg.LineComp:
			c.doc.LineTo(x, y)
		case vg.CloseComp:
			c.doc.ClosePath()
		default:
			c.doc.SetErrorf("a PDF figure can hold only straight lines")
		}
	}
	c.doc.DrawPath(operator)
}

func (c pdfCanvas) SetLineDash(pattern []vg.Length, offset vg.Length) {
	var points []float64
	for _, length := range pattern {
		points = append(points, length.Points())
	}
	c.doc.SetDashPattern(points, offset.Points())
}

func (c pdfCanvas) SetColor(ink color.Color) {
	rgb := color.RGBAModel.Convert(ink).(color.RGBA)
	for _, set := range []func(r, g, b int){c.doc.SetDrawColor, c.doc.SetFillColor, c.doc.SetTextColor} {
		set(int(rgb.R), int(rgb.G), int(rgb.B))
	}
}

func (c pdfCanvas) Stroke(path vg.Path)          { c.path(path, "D") }
func (c pdfCanvas) Fill(path vg.Path)            { c.path(path, "F") }
func (c pdfCanvas) SetLineWidth(width vg.Length) { c.doc.SetLineWidth(width.Points()) }
func (c pdfCanvas) Push()                        { c.doc.TransformBegin() }
func (c pdfCanvas) Pop()                         { c.doc.TransformEnd() }
func (c pdfCanvas) Translate(by vg.Point)        { c.doc.TransformTranslate(by.X.Points(), -by.Y.Points()) }
func (c pdfCanvas) Rotate(radians float64)       { c.doc.TransformRotate(radians*180/math.Pi, 0, c.height) }
func (c pdfCanvas) Scale(x, y float64)           { c.doc.TransformScale(100*x, 100*y, 0, c.height) }

func (c pdfCanvas) DrawImage(vg.Rectangle, image.Image) {
	c.doc.SetErrorf("a PDF figure can hold no image")
}
