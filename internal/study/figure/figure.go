// Package figure draws the results of sweeps, with theory where it holds, and
// beside them curves from elsewhere.
package figure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/ui/report"
)

// maxCurves is more than any legend can keep apart.
const maxCurves = 40

const (
	snr  = "snr_db"
	ebN0 = "ebn0_db"
)

func isSNR(name string) bool { return variableOf(name) == snr || variableOf(name) == ebN0 }

// Plot says how to draw some files.
type Plot struct {
	Inputs []*Input
	// Labelled puts the labels in the legend even where variables tell the curves apart.
	Labelled bool
	X        string // a variable or a measure; "" for the SNR, or else the first swept variable
	Y        string // a measure; "" for the rate
	// Target has the SNR drawn at which each curve reaches it.
	Target  result.Target
	Rate    result.Kind
	Theory  Overlay
	Columns []string          // of the tables to draw, in place of those that suit Rate
	Note    func(text string) // optional
}

// Of returns the plot of one sweep that needs no choices.
func Of(r *result.Result) Plot {
	return Plot{Inputs: []*Input{{Label: r.Flowgraph.Name, Result: r}}, Rate: r.Counted()}
}

// DefaultRate is the word error rate if all the inputs are coded, the bit error
// rate if some are, and otherwise the rate of detectable symbol errors.
func DefaultRate(inputs []*Input) result.Kind {
	var kinds []result.Kind
	for _, in := range inputs {
		if in.Result != nil {
			kinds = append(kinds, in.Result.Counted())
		} else if in.log != nil && in.log.has("words") {
			kinds = append(kinds, result.Word)
		}
	}
	switch kinds = slices.Compact(kinds); {
	case len(kinds) > 1:
		return result.Bit
	case len(kinds) == 1:
		return kinds[0]
	case slices.ContainsFunc(inputs, (*Input).hasLimits):
		return result.Word
	}
	return result.Detectable
}

// curve is the points of one counter, or of one column of theory.
type curve struct {
	input           *Input
	counter, column string
	points          []result.Point
	values          []float64         // of the column, for each point
	vars            result.Vars       // those that are constant along it
	byEbN0          bool              // whether Eb/N0 was swept, and the SNR follows
	measures        map[string]string // the full name of each that was asked for, or ""
	traits          []trait
	series          report.Series
}

// Figure draws error rates over one variable, a curve for each value of the
// others. If ctx ends, it leaves out theory that takes time.
func (p Plot) Figure(ctx context.Context) (report.Figure, error) {
	if slices.ContainsFunc(p.Inputs, func(in *Input) bool { return in.log != nil }) {
		return p.overTime()
	}
	p, err := p.forTarget()
	if err != nil {
		return report.Figure{}, err
	}
	if !p.Target.Set() { // a curve that does not reach it has no measure
		err = p.checkY()
	}
	x, xErr := p.xVariable()
	if err = cmp.Or(err, xErr); err != nil {
		return report.Figure{}, err
	}
	curves, plain, err := p.curves(x)
	switch count := len(curves) + len(plain); {
	case err != nil:
		return report.Figure{}, err
	case count == 0:
		return report.Figure{}, errors.New("there are no counts to draw yet; finish the sweep first")
	case count > maxCurves:
		return report.Figure{}, fmt.Errorf("%d curves are too many for one figure, which takes %d; choose another --x, or plot the CSV elsewhere", count, maxCurves)
	}
	describe(curves)
	panel := report.Panel{Title: title(curves), XLabel: axisLabel(x), YLabel: p.yLabel(curves), Source: p.name(curves, len(plain) > 0)}
	if len(curves) == 0 {
		panel.XLabel = cmp.Or(p.Inputs[0].table.Columns[p.Inputs[0].plainCurves()[0].x].Heading, panel.XLabel)
		if slices.Contains([]string{snr, ebN0}, panel.XLabel) {
			panel.XLabel = axisLabel(panel.XLabel)
		}
	}
	panel.LinearY = p.linear()
	place := p.scale(&panel, x, curves)
	if panel.XNames != nil && len(plain) > 0 {
		return report.Figure{}, fmt.Errorf("%s is no number, so a table of numbers cannot share its axis; choose another --x", x)
	}
	styles := 0
	for i, c := range curves {
		c.series.Style = styles
		if twin := slices.IndexFunc(curves[:i], c.describes); twin >= 0 {
			c.series.Style = curves[twin].series.Style
		} else {
			styles++
		}
		p.fill(c, x, place)
		panel.Series = append(panel.Series, c.series)
	}
	for i, series := range plain {
		series.Style = styles + i
		panel.Series = append(panel.Series, series)
	}
	if _, byMeasure := p.Inputs[0].measureNamed(x); panel.XNames == nil && p.Y == "" && !byMeasure {
		panel.Series = append(panel.Series, p.overlays(ctx, curves, x)...)
	}
	return report.Figure{Panels: []report.Panel{panel}, Title: report.PlainText(panel.Title), Description: description}, nil
}

const description = "SNR is " + result.SNRDefinition + ". Eb/N0 is the SNR divided by the information bits in a channel use. " +
	"Error bars are two-sided 95 % intervals."

func (p Plot) note(text string) {
	if p.Note != nil {
		p.Note(result.Printable(text))
	}
}

// curves returns those of results first, then those of theory.
func (p Plot) curves(x string) (curves []*curve, plain []report.Series, err error) {
	var tabulated []*curve
	for _, in := range p.Inputs {
		switch {
		case in.Result != nil:
			counted, err := p.counted(in, x)
			if curves = append(curves, counted...); err != nil {
				return nil, nil, err
			}
		case in.theory != nil:
			columns, err := p.theoryCurves(in, x)
			if tabulated = append(tabulated, columns...); err != nil {
				return nil, nil, err
			}
		default:
			series, err := p.plainSeries(in, x)
			if plain = append(plain, series...); err != nil {
				return nil, nil, err
			}
		}
	}
	return append(curves, tabulated...), plain, p.checkColumns()
}

func (p Plot) counted(in *Input, x string) (curves []*curve, err error) {
	r, along := in.Result, x
	if swept := r.SNRVariable(); (x == snr || x == ebN0) && swept != "" {
		along = swept // the two follow from each other
	} else if in.vars()[x] == "" { // a measure
		along = cmp.Or(swept, in.firstSwept())
	}
	var counted, has, doubtful bool
	for _, c := range r.Curves(along) {
		vars := result.SharedVars(c.Points, []string{x, along})
		if isSNR(along) {
			take(vars, snr, ebN0)
		}
		// What varies without being swept follows from the rest, but a codebook's name does not tell its antennas.
		maps.DeleteFunc(vars, func(name string, _ result.Value) bool {
			return name != "nt" && c.Vars[name] == "" && r.Vars[name] == ""
		})
		delete(vars, variableOf(x))
		curves = append(curves, &curve{input: in, counter: c.Counter, points: c.Points, vars: vars, byEbN0: r.SNRVariable() == ebN0})
		for _, point := range c.Points {
			counts := point.Results[c.Counter]
			counted, has = counted || counts.Has(counts.Counted()), has || counts.Has(p.Rate)
			doubtful = doubtful || counts.LossMatters(p.Rate)
		}
	}
	if counted && !has && p.Y == "" {
		return nil, fmt.Errorf("%s has no %s rate; choose another --rate", in.Label, p.Rate)
	}
	if doubtful && p.Y == "" {
		p.note(fmt.Sprintf("%s lost frames, which its rates leave out; a ring marks each point that they could move, and --rate charged counts them as wrong", in.Label))
	}
	return curves, nil
}

// fill gives a curve's series its points.
func (p Plot) fill(c *curve, x string, place func(result.Value) float64) {
	c.series.Theory = c.column != ""
	for i, point := range c.points {
		at := c.at(point, x)
		drawn, known := p.height(c, i)
		switch {
		case at == "" && point.Results[c.counter].Trials() > 0:
			p.note(fmt.Sprintf("%s: a point has no %s, and is not drawn", c.input.Label, x))
		case !known && p.Target.Set():
			p.note(fmt.Sprintf("%s: the target is not reached at %s=%s, so a point is not drawn", c.input.Label, x, at))
		case !known || at == "":
			p.note(fmt.Sprintf("%s: nothing was counted for %s at %s=%s, so a point is not drawn", c.input.Label, cmp.Or(p.Y, "the "+p.Rate.String()+" rate"), x, at))
		case isSNR(x) && !p.linear() && repeatsBound(c.series.Points, drawn):
		default:
			drawn.X = place(at)
			if m, has := c.measure(point, x); has {
				drawn.XLow, drawn.XHigh = ends(m)
			}
			c.series.Points = append(c.series.Points, drawn)
		}
	}
}

// height returns what is drawn for one of a curve's points, but for its place on the axis.
func (p Plot) height(c *curve, i int) (report.Point, bool) {
	counts := c.points[i].Results[c.counter]
	switch {
	case c.series.Theory:
		return report.Point{Y: c.values[i]}, true
	case p.Y != "":
		m, has := c.measure(c.points[i], p.Y)
		low, high := ends(m)
		return report.Point{Y: m.Value, Low: low, High: high}, has
	}
	e := counts.Estimate(p.Rate)
	return report.Point{Y: e.Rate, Low: e.Low, High: e.High, Doubtful: counts.LossMatters(p.Rate)}, counts.Has(p.Rate)
}

// repeatsBound reports whether the last point's bound says as much. Rates fall with the SNR, so it holds beyond its own point.
func repeatsBound(points []report.Point, next report.Point) bool {
	last := len(points) - 1
	return last >= 0 && points[last].Y == 0 && next.Y == 0 && next.High > points[last].High/2 && !next.Doubtful
}

// describes reports whether c is theory for the link that other counted.
func (c *curve) describes(other *curve) bool {
	detector := other.vars["detector"].String()
	return c.column != "" && other.column == "" && !slices.ContainsFunc(c.traits, other.lacks) &&
		(detector == "c-ml") == theoryColumns[c.column].coherent
}

func (p Plot) xVariable() (string, error) {
	x := p.X
	for _, choose := range []func(*Input) string{(*Input).sweptSNR, (*Input).firstSwept} {
		for _, in := range p.Inputs {
			x = cmp.Or(x, choose(in))
		}
	}
	x = cmp.Or(x, snr)
	for _, in := range p.Inputs {
		_, isMeasure := in.measureNamed(x)
		if vars := in.vars(); vars != nil && !isMeasure && (vars[x] == "" || x == ebN0 && vars[x] == "[]") {
			names := vars.Names()
			if in.Result != nil {
				names = append(names, in.Result.MeasureNames()...)
			}
			return "", fmt.Errorf("%s has no variable %q to draw along; name one with --x: %s", in.Label, x, spell.Hint(x, names, "variables"))
		}
	}
	return x, nil
}

// scale chooses the horizontal axis, and returns where on it a value lies.
func (p Plot) scale(panel *report.Panel, x string, curves []*curve) func(result.Value) float64 {
	var values []result.Value
	var numbers []float64
	for _, c := range curves {
		for _, point := range c.points {
			if value := c.at(point, x); value != "" && !slices.Contains(values, value) {
				values = append(values, value)
				if number, ok := value.Number(); ok {
					numbers = append(numbers, number)
				}
			}
		}
	}
	if len(numbers) < len(values) {
		for _, value := range values {
			panel.XNames = append(panel.XNames, strings.TrimPrefix(setting(x, value), quantityOf(x).name()+" = "))
		}
		return func(v result.Value) float64 { return float64(slices.Index(values, v)) }
	}
	slices.Sort(numbers)
	if slices.ContainsFunc(numbers, func(x float64) bool { return math.IsInf(x, 0) }) {
		p.note(fmt.Sprintf("an infinite %s is off the axis, and is not drawn", x))
	}
	panel.LogX = len(numbers) > 2 && numbers[0] > 0 && !strings.HasSuffix(x, "_db")
	for i := 1; i < len(numbers); i++ {
		panel.LogX = panel.LogX && numbers[i] >= 1.9*numbers[i-1]
	}
	return func(v result.Value) float64 {
		number, _ := v.Number()
		return number
	}
}

func (p Plot) yLabel(curves []*curve) string {
	switch {
	case p.Target.Set():
		return fmt.Sprintf("%s for %s = %g (dB)", quantityOf(p.Y).name(), p.Target.Name(), p.Target.Rate)
	case p.Y != "":
		return axisLabel(p.Y)
	case p.linear():
		return "Mutual information (bits per symbol)"
	}
	kind, suffix := p.Rate, ""
	var hidden, words, symbols bool
	for _, c := range curves {
		for _, point := range c.points {
			counts, counted := point.Results[c.counter]
			hidden = hidden || counted && counts.HidesErrors() || !counted && c.vars["first_level"] == "0"
			words, symbols = words || counts.Counted() == result.Word, symbols || counts.Has(result.Symbol) && counts.Counted() != result.Word
		}
	}
	switch {
	case kind == result.Charged && words && symbols:
		return "Word or symbol error rate, lost frames included"
	case kind == result.Charged && words:
		kind, suffix = result.Word, ", lost frames included"
	case kind == result.Charged:
		kind, suffix = result.Detectable, ", lost frames included"
	case words && kind < result.Bit:
		suffix = " before decoding"
	case !slices.ContainsFunc(curves, func(c *curve) bool { return c.column == "" }) && kind == result.Word:
		return "Outage probability"
	case len(curves) == 0 && kind == result.Detectable:
		return "Error rate"
	}
	if kind == result.Detectable && hidden {
		return "Detectable symbol error rate" + suffix
	}
	return rateLabels[kind] + suffix
}

var rateLabels = map[result.Kind]string{result.Detectable: "Symbol error rate", result.Symbol: "Symbol error rate", result.Level: "Level error rate",
	result.Bit: "Bit error rate", result.Word: "Word error rate", result.FrameLoss: "Frame loss rate"}
