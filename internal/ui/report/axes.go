package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// axes place values in a box.
type axes struct {
	box  vg.Rectangle
	x, y scale
}

func (a axes) at(x, y float64) vg.Point {
	size := a.box.Size()
	return a.box.Min.Add(vg.Point{X: size.X * vg.Length(a.x.share(x)), Y: size.Y * vg.Length(a.y.share(y))})
}

func (a axes) holds(x, y float64) bool { return a.x.holds(x) && a.y.holds(y) }

type scale struct {
	min, max float64
	log      bool
	ticks    []tick
}

// tick is a minor one if it has no label.
type tick struct {
	value float64
	label string
}

func (t tick) rule() draw.LineStyle {
	if t.label == "" {
		return minorRule
	}
	return majorRule
}

// share runs from 0 to 1 along the axis.
func (s scale) share(v float64) float64 {
	if s.log {
		return (math.Log(v) - math.Log(s.min)) / (math.Log(s.max) - math.Log(s.min))
	}
	return (v - s.min) / (s.max - s.min)
}

func (s scale) holds(v float64) bool { return math.Abs(s.share(v)-0.5) <= 0.5+1e-9 }

func (s scale) labels() (labels []string) {
	for _, t := range s.ticks {
		labels = append(labels, t.label)
	}
	return labels
}

// limit puts the limits that were asked for in place of those of the data.
func (s *scale) limit(name string, l Limits) error {
	if l.Min != nil {
		s.min = *l.Min
	}
	if l.Max != nil {
		s.max = *l.Max
	}
	switch {
	case s.log && min(s.min, s.max) < 1e-305:
		return fmt.Errorf("the %s axis is logarithmic, so its limits must be above 0", name)
	case !(s.min < s.max) || !finite(s.max-s.min):
		return fmt.Errorf("the %s axis would run from %.4g to %.4g; give it a lower limit below its upper one", name, s.min, s.max)
	}
	return nil
}

// scales returns axes with at most so many labels.
func (p *placedPanel) scales(xLabels, yLabels int) (x, y scale, err error) {
	if x, err = p.scaleX(max(3, min(xLabels, 10))); err == nil {
		y, err = p.scaleY(x, max(2, yLabels))
	}
	for _, s := range []*scale{&x, &y} {
		s.ticks = slices.DeleteFunc(s.ticks, func(t tick) bool { return !s.holds(t.value) })
	}
	return x, y, err
}

func (p *placedPanel) scaleX(most int) (scale, error) {
	var all, measured []float64
	for _, c := range p.curves {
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
	s := scale{log: p.LogX && p.XNames == nil}
	switch {
	case p.XNames != nil:
		s.min, s.max = -0.5, float64(len(p.XNames))-0.5
		for i, name := range p.XNames {
			s.ticks = append(s.ticks, tick{float64(i), name})
		}
	case p.LogX:
		pad := max(1.1, math.Pow(high/low, 0.03))
		s.min, s.max = low/pad, high*pad
		for i := 0; i < len(measured); i += (len(measured) + most - 1) / most {
			s.ticks = append(s.ticks, tick{measured[i], number(measured[i])})
		}
	default:
		s.min, s.max = padded(low, high)
	}
	err := s.limit("horizontal", p.XLimits)
	if s.ticks == nil && err == nil {
		s.ticks = roundTicks(s.min, s.max, most)
		for len(s.ticks) > 3 && p.font.widest(s.labels())*vg.Length(len(s.ticks)) > 0.7*p.cell.X {
			most--
			s.ticks = roundTicks(s.min, s.max, most)
		}
	}
	return s, err
}

func (p *placedPanel) scaleY(x scale, most int) (scale, error) {
	low, high := math.Inf(1), math.Inf(-1)
	onlyTheory := !slices.ContainsFunc(p.curves, func(c curve) bool { return !c.Theory && len(c.Points) > 0 })
	for _, c := range p.curves {
		for _, point := range c.Points {
			if !x.holds(point.X) {
				continue
			}
			bottom, top := point.Y, point.Y
			if c.bound(point) {
				bottom, top = point.High/3, point.High // room for the arrow
			} else if c.hasBar(point) {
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
	s := scale{log: !p.LinearY}
	if p.LinearY {
		s.min, s.max = padded(low, high)
	} else {
		last := int(math.Ceil(math.Log10(high) - 1e-9))
		s.min, s.max = math.Pow10(min(last-1, int(math.Floor(math.Log10(low)+1e-9)))), math.Pow10(last)
	}
	if err := s.limit("vertical", p.YLimits); err != nil {
		return s, err
	}
	if s.ticks = roundTicks(s.min, s.max, min(most, 10)); s.log && s.max/s.min > 9.99 {
		s.ticks = decadeTicks(s.min, s.max, most)
	}
	return s, nil
}

func padded(low, high float64) (float64, float64) {
	pad := 0.03 * (high - low)
	if pad == 0 {
		pad = max(1, math.Abs(low)/10)
	}
	return low - pad, high + pad
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64, most int) (ticks []tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/float64(most))))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= float64(most) {
			step *= factor
			break
		}
	}
	for i := range most + 1 {
		x := (math.Ceil(low/step-1e-9) + float64(i)) * step
		if x <= high+1e-9*step {
			ticks = append(ticks, tick{x, number(x)})
		}
	}
	return ticks
}

func decadeTicks(low, high float64, most int) (ticks []tick) {
	first, last := int(math.Floor(math.Log10(low)+1e-9)), int(math.Floor(math.Log10(high)+1e-9))
	stride := (last-first)/(most+1) + 1
	for e := last; e >= first; e -= stride {
		ticks = append(ticks, tick{math.Pow10(e), fmt.Sprintf("10^{%s}", number(float64(e)))})
		for k := 2.0; k < 10 && 3*(last-first) <= 2*most; k++ {
			ticks = append(ticks, tick{value: k * math.Pow10(e)})
		}
	}
	return ticks
}

func number(x float64) string {
	return strings.ReplaceAll(strconv.FormatFloat(x+0, 'g', 7, 64), "-", "−")
}
