package figure

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/table"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/ui/report"
)

// plainCurve is two columns of a table from elsewhere.
type plainCurve struct {
	name string
	x, y int
}

// plainCurves takes the later columns over the first, or else pairs of columns, as plot digitisers write them.
func (in *Input) plainCurves() (curves []plainCurve) {
	t := in.table
	if t == nil {
		return nil
	}
	first, width := 0, len(t.Columns)
	for width > 0 && t.Columns[width-1].Heading == "" && !in.anyCell(width-1, func(cell string) bool { return cell != "" }) {
		width--
	}
	if t.Headed && width > 2 && t.Columns[0].Heading == "" { // the index that pandas adds
		first++
	}
	name := func(column int) string { return cmp.Or(t.Columns[column].Heading, strconv.Itoa(column+1-first)) }
	if !in.inPairs(first, width) {
		for y := first + 1; y < width; y++ {
			curves = append(curves, plainCurve{name(y), first, y})
		}
		return curves
	}
	for x := first; x < width; x += 2 {
		curve := plainCurve{name(x + 1), x, x + 1}
		if t.Columns[first+1].Heading == t.Columns[first+3].Heading {
			curve.name = strconv.Itoa(x + 2 - first)
		}
		if x < len(t.Titles) && t.Titles[x] != "" {
			curve.name = t.Titles[x]
		}
		curves = append(curves, curve)
	}
	return curves
}

func (in *Input) anyCell(column int, test func(cell string) bool) bool {
	return slices.ContainsFunc(in.table.Rows, func(row []string) bool { return column < len(row) && test(row[column]) })
}

// inPairs reports whether every other column is headed like the first, or without headings cannot hold rates.
func (in *Input) inPairs(first, width int) bool {
	t := in.table
	stem := func(column int) string {
		return strings.ToLower(strings.TrimRight(t.Columns[column].Name, "0123456789._ "))
	}
	isAxis := func(column int) bool {
		heading := t.Columns[column].Heading
		return (snrHeading.MatchString(heading) || ebN0Heading.MatchString(heading)) && !rateHeading.MatchString(heading)
	}
	for x := first + 2; x < width; x += 2 {
		noRate := in.anyCell(x, func(cell string) bool {
			value, ok := t.Number(cell)
			return ok && (value < 0 || value > 1)
		})
		isPlace := noRate
		if t.Headed {
			isPlace = stem(x) == stem(first) || isAxis(x) && noRate
		}
		if !isPlace {
			return false
		}
	}
	return width-first >= 4 && (width-first)%2 == 0
}

var (
	ebN0Heading = regexp.MustCompile(`(?i)e_?b\W*n_?[0o]`)
	snrHeading  = regexp.MustCompile(`(?i)snr|e_?s\W*n_?[0o]`)
	rateHeading = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:(a?be[rp]|bit)|(a?se[rp]|symbol)|([wfp]er|bler|word|frame|block|packet))(?:[^a-z]|$)`)
	// logHeading tells log10(BER) from 10·log10(BER).
	logHeading = regexp.MustCompile(`(?i)^(10\W*)?(?:log_?10|log|lg)(?:[\s_(\[]|$)`)
)

// kindInHeading returns the kind of rate that a heading names.
func kindInHeading(heading string) (result.Kind, bool) {
	match := rateHeading.FindStringSubmatch(heading)
	for i, kind := range []result.Kind{result.Bit, result.Symbol, result.Word} {
		if match != nil && match[i+1] != "" {
			return kind, true
		}
	}
	return 0, false
}

// beside reports whether a result or theory says what the axes are.
func (p Plot) beside() bool {
	return slices.ContainsFunc(p.Inputs, func(in *Input) bool { return in.vars() != nil })
}

func (p Plot) plainSeries(in *Input, x string) (all []report.Series, err error) {
	curves, chosen := in.plainCurves(), p.chosen(in)
	if len(curves) > 1 && curves[1].x != curves[0].x && !in.table.Headed {
		p.note(in.path + " is taken as pairs of columns, each with its own places on the axis")
	}
	for _, c := range curves {
		if len(chosen) > 0 && !slices.Contains(chosen, c.name) {
			continue
		}
		series := report.Series{Name: in.Label}
		if len(chosen) != 1 && len(curves) > 1 {
			series.Name += ", " + c.name
		}
		if series.Points, err = p.plainPoints(in, c, p.placing(in, c, x), p.rating(in, c)); err != nil {
			return nil, err
		}
		all = append(all, series)
	}
	if all == nil {
		return nil, fmt.Errorf("%s has no row of two cells; give a result, or columns of numbers between commas, semicolons, tabs or spaces", in.path)
	}
	return all, nil
}

func unchanged(x float64) float64 { return x }

// placing returns what takes a curve's first column to the axis. Alone, a table labels the axis itself.
func (p Plot) placing(in *Input, c plainCurve, x string) func(float64) float64 {
	column, axis := in.table.Columns[c.x], table.ParseUnit(quantityOf(x).unit)
	switch {
	case !p.beside():
		return unchanged
	case x != ebN0 && ebN0Heading.MatchString(column.Heading):
		p.note(fmt.Sprintf("%s seems to be over Eb/N0, but is drawn over %s as it is; add --x ebn0_db", in.path, x))
	case variableOf(x) != snr && snrHeading.MatchString(column.Heading) && !ebN0Heading.MatchString(column.Heading):
		p.note(fmt.Sprintf("%s seems to be over SNR, but is drawn over %s as it is; add --x snr_db", in.path, x))
	}
	switch unit := column.Unit; {
	case unit.Quantity == table.Unstated:
	case unit.Quantity == axis.Quantity || unit.Quantity == table.Ratio && axis.Quantity == table.Unstated:
		return func(x float64) float64 { return x * unit.Scale() / axis.Scale() }
	case axis.Quantity == table.Decibels && strings.HasPrefix(strings.ToLower(unit.Text), "lin"):
		p.note(fmt.Sprintf("%s: %s is a plain ratio, and is drawn in dB", in.path, column.Heading))
		return func(x float64) float64 { return 10 * math.Log10(x) }
	default:
		p.note(fmt.Sprintf("%s: the unit %s is not that of %s, and its numbers are drawn as they are", in.path, unit.Text, x))
	}
	return unchanged
}

// rating returns what takes a curve's second column to a rate.
func (p Plot) rating(in *Input, c plainCurve) func(float64) float64 {
	column := in.table.Columns[c.y]
	if p.linear() {
		return unchanged
	}
	drawn := p.Rate
	if drawn == result.Charged {
		drawn = DefaultRate(p.Inputs)
	}
	if kind, named := kindInHeading(column.Heading); named && p.beside() && kind != max(drawn, result.Symbol) {
		p.note(fmt.Sprintf("%s: %s seems to be a %s error rate, but is drawn among %s error rates; add --rate %[3]s", in.path, column.Heading, kind, max(drawn, result.Symbol)))
	}
	switch logarithm := logHeading.FindStringSubmatch(column.Heading); {
	case logarithm != nil && logarithm[1] == "":
		return func(y float64) float64 { return math.Pow(10, y) }
	case logarithm != nil || column.Unit.Quantity == table.Decibels:
		p.note(fmt.Sprintf("%s: %s is taken as 10·log10 of a rate", in.path, column.Heading))
		return func(y float64) float64 { return math.Pow(10, y/10) }
	case column.Unit.Quantity == table.Ratio:
		return func(y float64) float64 { return y * column.Unit.Scale() }
	case column.Unit.Quantity != table.Unstated && column.Unit.Quantity != table.Unknown:
		p.note(fmt.Sprintf("%s: %s is no unit of a rate, and is not used", in.path, column.Unit.Text))
	}
	return unchanged
}

// number reads a cell without its column's unit, which the cell may repeat.
func (in *Input) number(row, column int) (float64, bool) {
	value, ok := in.table.Value(row, column)
	return value / in.table.Columns[column].Unit.Scale(), ok
}

func (p Plot) plainPoints(in *Input, c plainCurve, place, rate func(float64) float64) (points []report.Point, err error) {
	t, zeros := in.table, false
	var gaps []int // lines with a place and no rate
	for row, line := range t.Lines {
		x, isX := in.number(row, c.x)
		y, isY := in.number(row, c.y)
		x, y = place(x), rate(y)
		switch at := fmt.Sprintf("%s:%d", in.path, line); {
		case table.IsMissing(t.Cell(row, c.y)) && (isX || table.IsMissing(t.Cell(row, c.x))):
			if !table.IsMissing(t.Cell(row, c.x)) {
				gaps = append(gaps, line)
			}
		case !isX || !isY || math.IsNaN(x+y) || math.IsInf(x, 0):
			return nil, fmt.Errorf("%s: %q and %q are not two numbers; a plain table has a place on the axis, then a rate", at, t.Cell(row, c.x), t.Cell(row, c.y))
		case !p.linear() && (y < 0 || y > 1):
			return nil, fmt.Errorf("%s: column %s holds %g, which is no rate from 0 to 1; head it with its unit, as in \"BER (%%)\" or \"log10(BER)\", or name another with --column", at, c.name, y)
		case !p.linear() && y == 0:
			zeros = true
		default:
			points = append(points, report.Point{X: x, Y: y})
		}
	}
	if points == nil {
		return nil, fmt.Errorf("%s: column %s has no rate above 0 to draw", in.path, c.name)
	}
	if zeros {
		p.note(fmt.Sprintf("%s has rates of 0, which are off the logarithmic axis and are not drawn", in.path))
	}
	if gaps != nil {
		p.note(fmt.Sprintf("%s:%d: column %s has no value here, so a point is not drawn (%d in all)", in.path, gaps[0], c.name, len(gaps)))
	}
	return points, nil
}
