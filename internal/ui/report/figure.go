// Package report draws error-rate figures that stay legible in greyscale.
//
// In any text, _{…} is a subscript and ^{…} a superscript.
package report

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Point is a value with its 95 % interval. Low and High are zero where there is no
// interval. A Y of zero with a positive High is drawn as an upper bound.
type Point struct{ X, Y, Low, High float64 }

// Series is one curve.
type Series struct {
	Name   string // for the legend, which leaves out a series without one
	Points []Point
	// Style picks the marker and the colour. Give a measured curve and its
	// theory the same one, and other curves 0, 1, 2 and so on.
	Style int
	// Theory draws a broken line without markers. Each theory series of a
	// panel has a dash pattern of its own, and none extends the axis downwards.
	Theory bool
}

// Panel is one pair of axes, with its legend below.
type Panel struct {
	Title, XLabel, YLabel string
	Series                []Series
	LogX                  bool     // for counts such as M or N_t; each X gets a tick
	XNames                []string // if set, X is an index into these
	LinearY               bool
	YMin                  float64 // if positive, the lower end of the logarithmic axis
}

// Figure is a grid of panels.
type Figure struct {
	Panels  []Panel
	Columns int // 0 puts up to two side by side
}

const (
	panelWidth  = 13 * vg.Centimeter
	panelHeight = 9.5 * vg.Centimeter
	margin      = 3 * vg.Millimeter
	pngDPI      = 180
)

// FormatOf returns the picture format that a file's name asks for.
func FormatOf(path string) (string, error) {
	switch format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")); format {
	case "svg", "pdf", "png":
		return format, nil
	}
	return "", fmt.Errorf("%s: cannot tell the picture format; end the name in .svg, .pdf or .png", path)
}

// Save writes the figure in the format that the file's name asks for.
func (f Figure) Save(path string) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	picture, err := f.Render(format)
	if err != nil {
		return err
	}
	return os.WriteFile(path, picture, 0o666)
}

// Render returns the figure as "svg", "pdf" or "png".
func (f Figure) Render(format string) ([]byte, error) {
	if len(f.Panels) == 0 {
		return nil, errors.New("the figure has nothing to draw")
	}
	columns := f.Columns
	if columns <= 0 {
		columns = min(2, len(f.Panels))
	}
	rows := (len(f.Panels) + columns - 1) / columns
	var legendHeight vg.Length
	for _, p := range f.Panels {
		legendHeight = max(legendHeight, newLegend(p.curves(), panelWidth-2*margin).height())
	}
	cellHeight := panelHeight + legendHeight
	width, height := vg.Length(columns)*panelWidth, vg.Length(rows)*cellHeight

	var canvas vg.CanvasWriterTo
	switch format {
	case "svg":
		canvas = vgsvg.New(width, height)
	case "pdf":
		canvas = pdfCanvas{vgpdf.New(width, height)}
	case "png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(pngDPI))}
	default:
		return nil, fmt.Errorf("unknown picture format %q; use svg, pdf or png", format)
	}
	page := draw.New(canvas)
	page.SetColor(paper)
	page.Fill(page.Path())
	for i, p := range f.Panels {
		cell := page
		cell.Min = vg.Point{X: vg.Length(i%columns) * panelWidth, Y: height - vg.Length(i/columns+1)*cellHeight}
		cell.Max = cell.Min.Add(vg.Point{X: panelWidth, Y: cellHeight})
		cell = draw.Crop(cell, margin, -margin, margin, -margin)
		p.draw(draw.Crop(cell, 0, 0, legendHeight, 0))
		newLegend(p.curves(), cell.Size().X).draw(draw.Crop(cell, 0, 0, 0, legendHeight-cell.Size().Y))
	}
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	if format == "svg" {
		return portableText(out.Bytes()), err
	}
	return out.Bytes(), err
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
