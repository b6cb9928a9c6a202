package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func (p Panel) draw(c draw.Canvas) {
	plt := p.plot()
	plt.Draw(c)
	// Given these labels, gonum/plot would make room for them at the arithmetic
	// middle of a logarithmic axis, which is nearly its end.
	middle, style := plt.DataCanvas(c), plt.X.Label.TextStyle
	c.FillText(style, vg.Point{X: middle.Center().X, Y: c.Min.Y + 2}, p.XLabel)
	style.Rotation, style.YAlign = math.Pi/2, draw.YTop
	c.FillText(style, vg.Point{X: c.Min.X - 1, Y: middle.Center().Y}, p.YLabel)
}

func (p Panel) plot() *plot.Plot {
	plt := plot.New()
	plt.Title.Text, plt.X.Label.Text, plt.Y.Label.Text = p.Title, " ", " "
	plt.Title.TextStyle.Font.Size = 11
	plt.Title.TextStyle.Handler = scripts
	for plt.Title.TextStyle.Width(p.Title) > panelWidth-2*margin && plt.Title.TextStyle.Font.Size > 5 {
		plt.Title.TextStyle.Font.Size -= 0.5
	}
	for _, axis := range []*plot.Axis{&plt.X, &plt.Y} {
		axis.Padding = 0
		axis.Label.Padding = 3
		axis.Label.TextStyle.Font.Size = 11
		axis.Label.TextStyle.Handler, axis.Tick.Label.Handler = scripts, scripts
		axis.Tick.Length = 4
	}
	curves := p.curves()
	p.scaleX(&plt.X, curves)
	p.scaleY(&plt.Y, curves)
	plt.Add(grid{})
	for _, c := range curves {
		plt.Add(c)
	}
	return plt
}

func (p Panel) scaleX(axis *plot.Axis, curves []curve) {
	var all, measured []float64
	for _, c := range curves {
		for _, point := range c.Points {
			if all = append(all, point.X); !c.Theory {
				measured = append(measured, point.X)
			}
		}
	}
	if len(all) == 0 {
		all = []float64{1}
	}
	if len(measured) == 0 {
		measured = all
	}
	low, high := slices.Min(all), slices.Max(all)
	slices.Sort(measured)
	measured = slices.Compact(measured)
	var ticks plot.ConstantTicks
	switch {
	case p.XNames != nil:
		axis.Min, axis.Max = -0.5, float64(len(p.XNames))-0.5
		for i, name := range p.XNames {
			ticks = append(ticks, plot.Tick{Value: float64(i), Label: name})
		}
	case p.LogX:
		pad := max(1.1, math.Pow(high/low, 0.03))
		axis.Scale, axis.Min, axis.Max = plot.LogScale{}, low/pad, high*pad
		for i := 0; i < len(measured); i += (len(measured) + 11) / 12 {
			ticks = append(ticks, plot.Tick{Value: measured[i], Label: number(measured[i])})
		}
	default:
		axis.Min, axis.Max = padded(low, high)
		ticks = roundTicks(axis.Min, axis.Max)
	}
	axis.Tick.Marker = ticks
}

func (p Panel) scaleY(axis *plot.Axis, curves []curve) {
	low, high := math.Inf(1), math.Inf(-1)
	onlyTheory := !slices.ContainsFunc(curves, func(c curve) bool { return !c.Theory && len(c.Points) > 0 })
	for _, c := range curves {
		for _, point := range c.Points {
			bottom, top := point.Y, point.Y
			if c.bound(point) {
				bottom, top = point.High/2, point.High // room for the arrow
			} else if point.High > point.Low {
				bottom, top = point.Low, point.High
			}
			if !p.LinearY && point.Y > 0 {
				bottom = max(bottom, point.Y/2) // one error's interval reaches far down
			}
			if high = max(high, top); !c.Theory || onlyTheory || p.LinearY {
				low = min(low, bottom)
			}
		}
	}
	if low > high {
		low, high = 0.1, 1
	}
	if p.LinearY {
		axis.Min, axis.Max = padded(low, high)
		axis.Tick.Marker = roundTicks(axis.Min, axis.Max)
		return
	}
	if p.YMin > 0 {
		low = p.YMin
	}
	last := int(math.Ceil(math.Log10(high) - 1e-9))
	first := min(last-1, int(math.Floor(math.Log10(low)+1e-9)))
	axis.Scale, axis.Min, axis.Max = plot.LogScale{}, math.Pow10(first), math.Pow10(last)
	axis.Tick.Marker = decadeTicks(first, last)
}

func padded(low, high float64) (float64, float64) {
	pad := 0.03 * (high - low)
	if pad == 0 {
		pad = max(1, math.Abs(low)/10)
	}
	return low - pad, high + pad
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) plot.ConstantTicks {
	const most = 10
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= most {
			step *= factor
			break
		}
	}
	var ticks plot.ConstantTicks
	for i := range most + 1 {
		if x := (math.Ceil(low/step) + float64(i)) * step; x <= high {
			ticks = append(ticks, plot.Tick{Value: x, Label: number(x)})
		}
	}
	return ticks
}

func decadeTicks(first, last int) plot.ConstantTicks {
	var ticks plot.ConstantTicks
	stride := (last-first)/14 + 1
	for e := last; e >= first; e -= stride {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(e), Label: fmt.Sprintf("10^{%s}", number(float64(e)))})
		for k := 2.0; k < 10 && e > first && last-first <= 10; k++ {
			ticks = append(ticks, plot.Tick{Value: k * math.Pow10(e-1)})
		}
	}
	return ticks
}

// number uses an en dash for minus, which every format's font encoding has.
func number(x float64) string {
	return strings.ReplaceAll(strconv.FormatFloat(x+0, 'g', 7, 64), "-", "–")
}

type grid struct{}

func (grid) Plot(c draw.Canvas, plt *plot.Plot) {
	toX, toY := plt.Transforms(&c)
	style := func(t plot.Tick) draw.LineStyle {
		if t.IsMinor() {
			return draw.LineStyle{Color: minorRule, Width: 0.3}
		}
		return draw.LineStyle{Color: majorRule, Width: 0.4}
	}
	for _, t := range plt.Y.Tick.Marker.Ticks(plt.Y.Min, plt.Y.Max) {
		c.StrokeLine2(style(t), c.Min.X, toY(t.Value), c.Max.X, toY(t.Value))
	}
	for _, t := range plt.X.Tick.Marker.Ticks(plt.X.Min, plt.X.Max) {
		c.StrokeLine2(style(t), toX(t.Value), c.Min.Y, toX(t.Value), c.Max.Y)
	}
	c.StrokeLines(plt.X.LineStyle, []vg.Point{{X: c.Min.X, Y: c.Max.Y}, c.Max, {X: c.Max.X, Y: c.Min.Y}})
}
