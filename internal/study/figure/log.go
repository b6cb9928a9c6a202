package figure

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/io/table"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/ui/report"
)

// frameLog is what a counter's port frames was saved as: a row for each frame that was found.
type frameLog struct {
	columns map[string][]float64
	along   string // time, or the frame's number in a log without times
}

var logColumns = map[result.Kind]struct{ errors, trials string }{
	result.Detectable: {"detectable_errors", "symbols"}, result.Symbol: {"symbol_errors", "symbols"},
	result.Level: {"level_errors", "symbols"}, result.Bit: {"bit_errors", "bits"}, result.Word: {"word_errors", "words"},
}

func logHeadings(layout *table.Layout) (names []string) {
	for _, c := range layout.Columns {
		name := strings.ToLower(c.Heading)
		names = append(names, name[strings.LastIndex(name, ".")+1:])
	}
	return names
}

func isLog(layout *table.Layout) bool {
	names := logHeadings(layout)
	return slices.Contains(names, "sequence") && slices.Contains(names, snr) && slices.Contains(names, "symbols")
}

// readLog takes a cell at a time, since an hour has millions of rows.
func (in *Input) readLog(text []byte, layout *table.Layout) error {
	if whole := bytes.LastIndexByte(text, '\n') + 1; len(bytes.TrimSpace(text[whole:])) > 0 {
		text, in.Notes = text[:whole], append(in.Notes, in.path+": the last line has no end, so it may be cut short and is left out")
	}
	names := logHeadings(layout)
	values := make([][]float64, len(names))
	cells := layout.Cells(bytes.NewReader(text))
	for cells.Next() {
		if cells.Line < layout.FirstLine {
			continue
		}
		if cells.Last != (cells.Column == len(names)-1) {
			return fmt.Errorf("%s:%d: the row does not have the header's %d cells; mend or delete it", in.path, cells.Line, len(names))
		}
		x, _, kind := layout.Parse(cells.Text)
		name := names[cells.Column]
		value := real(x)
		switch {
		case name == snr && table.IsMissing(string(cells.Text)): // a link without an estimator has none
			value = math.NaN()
		case name == snr && kind == table.Number:
		case kind != table.Number || math.IsNaN(value) || math.IsInf(value, 0) || value < 0 && name != "time":
			return fmt.Errorf("%s:%d: %s is %q; mend or delete the row", in.path, cells.Line, name, cells.Text)
		}
		values[cells.Column] = append(values[cells.Column], value)
	}
	if err := cells.Err(); err != nil {
		return fmt.Errorf("%s: %w", in.path, err)
	}
	if len(values[0]) == 0 {
		return fmt.Errorf("%s holds no frame yet", in.path)
	}
	in.log = &frameLog{columns: map[string][]float64{}, along: "sequence"}
	for i, name := range names {
		in.log.columns[name] = values[i]
	}
	if in.log.has("time") {
		in.log.along = "time"
	}
	return nil
}

// has reports whether a column holds anything but zeros.
func (l *frameLog) has(name string) bool {
	return slices.ContainsFunc(l.columns[name], func(x float64) bool { return x != 0 && !math.IsNaN(x) })
}

// lostBefore returns the frames lost since the row before.
func (l *frameLog) lostBefore(row int) float64 {
	if lost := l.columns["lost"]; lost != nil {
		return lost[row]
	}
	sequence := l.columns["sequence"]
	return max(0, sequence[row]-sequence[max(0, row-1)]-1)
}

// bin is the rows within one step along the axis, and after no outage.
type bin struct{ from, to int }

// stretches cuts the rows into about that many bins. A new stretch begins after each outage longer than a bin.
func (l *frameLog) stretches(bins int) (all [][]bin) {
	x := l.columns[l.along]
	step := (slices.Max(x) - slices.Min(x)) / float64(bins)
	for row := range x {
		outage := row == 0 || x[row] < x[row-1] || l.lostBefore(row) > 0 && x[row]-x[row-1] > step
		if outage {
			all = append(all, nil)
		}
		last := &all[len(all)-1]
		if outage || x[row]-x[(*last)[len(*last)-1].from] >= step {
			*last = append(*last, bin{row, row})
		}
		(*last)[len(*last)-1].to = row + 1
	}
	return all
}

// series has a point for each bin that has a value. A line ends at an outage, and at a bin
// without errors, so that it suggests no rate there. Only the first line has a name.
func (l *frameLog) series(name string, style, bins int, value func(bin) (report.Point, bool)) (all []report.Series) {
	for _, stretch := range l.stretches(bins) {
		joined := false
		for _, b := range stretch {
			point, ok := value(b)
			if !ok {
				continue
			}
			if !joined {
				all, name = append(all, report.Series{Name: name, Style: style}), ""
			}
			point.X = (l.columns[l.along][b.from] + l.columns[l.along][b.to-1]) / 2
			line := &all[len(all)-1]
			line.Points, joined = append(line.Points, point), point.High == 0
		}
	}
	return all
}

func (l *frameLog) meanSNR(b bin) (report.Point, bool) {
	var power, frames float64
	for _, db := range l.columns[snr][b.from:b.to] {
		if !math.IsNaN(db) {
			power, frames = power+math.Pow(10, db/10), frames+1
		}
	}
	return report.Point{Y: 10 * math.Log10(power/frames)}, frames > 0
}

func (l *frameLog) rate(kind result.Kind) func(bin) (report.Point, bool) {
	errors, trials := l.columns[logColumns[kind].errors], l.columns[logColumns[kind].trials]
	return func(b bin) (report.Point, bool) {
		wrong, counted := floats.Sum(errors[b.from:b.to]), floats.Sum(trials[b.from:b.to])
		if wrong == 0 {
			return report.Point{High: stats.Binomial(0, int64(counted)).High}, counted > 0
		}
		return report.Point{Y: wrong / counted}, counted > 0
	}
}

// losses has a point, not joined to the next, for each bin in which frames were lost.
func (l *frameLog) losses(name string, style, bins int) (all []report.Series) {
	x := l.columns[l.along]
	for _, stretch := range l.stretches(bins) {
		for _, b := range stretch {
			var lost float64
			for row := b.from; row < b.to; row++ {
				lost += l.lostBefore(row)
			}
			if lost > 0 {
				point := report.Point{X: (x[max(0, b.from-1)] + x[b.to-1]) / 2, Y: lost / (lost + float64(b.to-b.from))}
				all, name = append(all, report.Series{Name: name, Style: style, Points: []report.Point{point}}), ""
			}
		}
	}
	return all
}

// overTime draws the SNR of logs above their error rates.
func (p Plot) overTime() (report.Figure, error) {
	const snrBins, rateBins = 100, 50
	first := p.Inputs[0].log
	switch columns, known := logColumns[p.Rate]; {
	case slices.ContainsFunc(p.Inputs, func(in *Input) bool { return in.log == nil || first == nil || in.log.along != first.along }):
		return report.Figure{}, errors.New("a log of frames is drawn over time, so it shares a figure only with logs like it; draw the other files apart")
	case p.X != "" && p.X != first.along || p.Y != "" || p.Columns != nil || p.Target.Set():
		return report.Figure{}, fmt.Errorf("a log of frames is drawn over %s; leave out --x, --y, --column and --target", first.along)
	case !known || first.has("symbols") && (!first.has(columns.trials) || first.columns[columns.errors] == nil):
		return report.Figure{}, fmt.Errorf("%s has no %s rate; choose another --rate", p.Inputs[0].path, p.Rate)
	}
	xLabel := map[string]string{"time": "Time (s)", "sequence": "Frame number"}[first.along]
	snrs := report.Panel{XLabel: xLabel, YLabel: "Estimated SNR (dB)", LinearY: true}
	rates := report.Panel{XLabel: xLabel, YLabel: rateLabels[p.Rate]}
	from, to := math.Inf(1), math.Inf(-1)
	for i, in := range p.Inputs {
		l := in.log
		from, to = min(from, slices.Min(l.columns[l.along])), max(to, slices.Max(l.columns[l.along]))
		if l.has(snr) {
			snrs.Series = append(snrs.Series, l.series(in.Label, i, snrBins, l.meanSNR)...)
		}
		if l.has(logColumns[p.Rate].trials) && l.columns[logColumns[p.Rate].errors] != nil {
			rates.Series = append(rates.Series, l.series(in.Label, i, rateBins, l.rate(p.Rate))...)
			rates.Series = append(rates.Series, l.losses(in.Label+", share of frames lost", len(p.Inputs)+i, rateBins)...)
		} else {
			p.note(in.path + " has no error counts to draw")
		}
	}
	figure := report.Figure{Columns: 1, Description: "SNR is " + result.SNRDefinition + "."}
	for _, panel := range []report.Panel{snrs, rates} {
		if margin := (to - from) / 50; margin > 0 {
			low, high := from-margin, to+margin
			panel.XLimits = report.Limits{Min: &low, Max: &high}
		}
		if panel.Series != nil {
			figure.Panels = append(figure.Panels, panel)
		}
	}
	if figure.Panels == nil {
		return figure, fmt.Errorf("%s has neither SNRs nor error counts", p.Inputs[0].path)
	}
	return figure, nil
}
