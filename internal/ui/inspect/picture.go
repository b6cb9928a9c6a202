package inspect

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

// inks has a colour for each antenna that is drawn on its own.
var inks = []color.Color{
	color.RGBA{0, 100, 170, 255}, color.RGBA{220, 110, 0, 255}, color.RGBA{0, 130, 90, 255}, color.RGBA{160, 60, 140, 255},
}

// Picture draws the spectrum above the envelope, as "svg", "pdf" or "png".
func (r *Report) Picture(format string) ([]byte, error) {
	const width, panelHeight, margin = 18 * vg.Centimeter, 7 * vg.Centimeter, 4 * vg.Millimeter
	charts := r.charts()
	if len(charts) == 0 {
		return nil, errors.New("there is nothing to draw: the recording is empty or all zeros")
	}
	height := vg.Length(len(charts)) * panelHeight
	canvas, err := draw.NewFormattedCanvas(width, height, format)
	if err != nil {
		return nil, err
	}
	if format == "png" {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(180))}
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	tiles := draw.Tiles{Rows: len(charts), Cols: 1, PadY: margin, PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: margin}
	for row, c := range charts {
		c.plot().Draw(tiles.At(page, 0, row))
	}
	var picture bytes.Buffer
	_, err = canvas.WriteTo(&picture)
	return picture.Bytes(), err
}

func (c chart) plot() *plot.Plot {
	p := plot.New()
	// The PDF writer garbles what is not ASCII.
	p.X.Label.Text, p.Y.Label.Text = fmt.Sprintf("%s (%s)", c.axis, strings.ReplaceAll(c.unit, "µs", "microseconds")), "dBFS"
	p.Title.Text = strings.ToUpper(c.title[:1]) + c.title[1:]
	curves := c.powers
	if len(curves) > len(inks) {
		p.Title.Text += fmt.Sprintf(", mean of %d antennas", len(curves))
		curves = [][]float64{c.mean()}
	}
	bottom, top := limits(slices.Concat(curves...))
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 220}, color.Gray{Y: 220}
	p.Add(grid)
	for antenna, powers := range curves {
		// Each is thinner than the one below it, so that equal curves both show.
		line := &plotter.Line{LineStyle: draw.LineStyle{Color: inks[antenna], Width: vg.Length(0.5 + 0.4*float64(len(curves)-1-antenna))}}
		for i, power := range powers {
			x := c.from + (c.to-c.from)*float64(i)/float64(len(powers))
			line.XYs = append(line.XYs, plotter.XY{X: x, Y: max(bottom-deepest, survey.Decibels(power))})
		}
		if p.Add(line); len(curves) > 1 {
			p.Legend.Add(fmt.Sprintf("antenna %d", antenna), line)
		}
	}
	if len(c.frames) > 0 {
		marks := &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: color.Black, Radius: 2, Shape: draw.PyramidGlyph{}}}
		for _, x := range c.frames {
			marks.XYs = append(marks.XYs, plotter.XY{X: x, Y: top})
		}
		p.Add(marks)
		p.Legend.Add("frame", marks)
	}
	p.Legend.Top, p.Legend.TextStyle.Font.Size = true, 9
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = c.from, c.to, bottom, top
	p.Y.Tick.Marker = everyTenDecibels(bottom, top)
	if len(curves) > 1 || len(c.frames) > 0 {
		// Room for the legend, to the right of the curves.
		p.X.Max += (c.to - c.from) / 6
		p.X.Tick.Marker = plot.ConstantTicks(plot.DefaultTicks{}.Ticks(c.from, c.to))
	}
	return p
}

func everyTenDecibels(bottom, top float64) (ticks plot.ConstantTicks) {
	for level := int(bottom); level <= int(top); level += 10 {
		ticks = append(ticks, plot.Tick{Value: float64(level), Label: strconv.Itoa(level)})
	}
	return ticks
}
