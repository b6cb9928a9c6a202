package result

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/smflow/smflow/internal/analysis/stats"
)

// Table lays out the listed points for people: a header, then a line for each
// counter. status fills the last column. Columns that matter least are left out
// while the lines are longer than width.
func (r *Result) Table(points []int, width int, status func(point int) string) []string {
	rows := r.cells(points, status)
	lines := align(rows)
	trials, _ := r.units()
	for _, heading := range []string{"charged", "unseen", "BER", trials, "frames lost"} {
		tooLong := slices.ContainsFunc(lines, func(line string) bool { return utf8.RuneCountInString(line) > width })
		if i := len(r.Over) + slices.Index(rows[0][len(r.Over):], heading); tooLong && i >= len(r.Over) {
			for n := range rows {
				rows[n] = slices.Delete(rows[n], i, i+1)
			}
			lines = align(rows)
		}
	}
	return lines
}

func (r *Result) cells(points []int, status func(point int) string) [][]string {
	counters := r.counters()
	counted, hidden := r.Counted(), r.anywhere(Counts.HidesErrors)
	type column struct {
		heading string
		shown   bool
		cell    func(counter string, c Counts) string
	}
	rate := func(kind Kind) func(string, Counts) string {
		return func(_ string, c Counts) string { return c.show(kind) }
	}
	trials, errors := r.units()
	columns := []column{
		{"counter", len(counters) > 1, func(counter string, _ Counts) string { return counter }},
		{trials, true, func(_ string, c Counts) string { return count(c.Trials()) }},
		{errors, true, func(_ string, c Counts) string { return count(c.Wrong(c.Counted())) }},
		{"WER", counted != Detectable, rate(Word)},
		{"detectable", hidden && counted != Word, rate(Detectable)},
		{"SER", counted != Word, rate(Symbol)},
		{"BER", !hidden || counted != Detectable, rate(Bit)},
		{"frames lost", r.Framed(), func(_ string, c Counts) string { return c.showLoss() }},
		{"charged", r.LostFrames(), rate(Charged)},
		{"unseen", r.anywhere(Counts.choseFades), func(_ string, c Counts) string { return c.showUnseen(r.Stop.Kind(c)) }},
		{"ratio", r.Stop.Against != "" && !r.Stop.Target.Set(), func(_ string, c Counts) string { return c.Against.String() }},
	}
	for _, name := range r.MeasureNames() {
		// The counter's own, which every framed link has, would crowd the table.
		columns = append(columns, column{name, !slices.Contains(stockMeasures, name), func(_ string, c Counts) string {
			if m, ok := c.AllMeasures()[name]; ok {
				return m.String()
			}
			return "-"
		}})
	}
	compared := r.compared()
	header := append([]string{}, r.Over...)
	for _, c := range columns {
		if c.shown {
			header = append(header, c.heading)
		}
	}
	rows := [][]string{append(header, "stop")}
	if len(counters) == 0 {
		counters = []string{""}
	}
	for _, i := range points {
		for _, counter := range counters {
			var row []string
			for _, name := range r.Over {
				row = append(row, r.Points[i].Vars[name].String())
			}
			for _, c := range columns {
				if c.shown {
					row = append(row, c.cell(counter, compared[i].Results[counter]))
				}
			}
			rows = append(rows, append(row, status(i)))
		}
	}
	return rows
}

var stockMeasures = []string{"estimated_snr_db", "goodput"}

func (c Counts) choseFades() bool { return c.Stratified != nil }

func (c Counts) showLoss() string {
	if c.ByImportance() {
		return c.show(FrameLoss)
	}
	return count(c.FramesLost) + "/" + count(c.framesSent())
}

func (c Counts) showUnseen(kind Kind) string {
	if reach := c.Reach(kind); reach != nil && reach.Unseen > 0 {
		return fmt.Sprintf("< %.0e", roundUp(reach.Unseen))
	}
	return "-"
}

func (c Counts) restsOnFew(kind Kind) bool {
	return c.ByImportance() && c.Has(kind) && kind != Charged && c.Reach(kind).FewWeights
}

func (r *Result) units() (trials, errors string) {
	if r.Method == Importance {
		return "draws", "hits"
	}
	return "symbols", "errors"
}

// String is the whole table with the slopes below it, or the SNRs for a target.
func (r *Result) String() string {
	if r.Stop.Target.Set() {
		return strings.Join(slices.Concat(r.TargetLines(r.Stop.Target), []string{""}, r.targetLegend()), "\n") + "\n"
	}
	points := make([]int, len(r.Points))
	for i := range points {
		points[i] = i
	}
	lines := r.Table(points, math.MaxInt, func(i int) string {
		if r.Points[i].Stopped == "" {
			return "unfinished"
		}
		return string(r.Points[i].Stopped)
	})
	return strings.Join(slices.Concat(lines, []string{""}, r.legend(), r.FitLines(r.Counted())), "\n") + "\n"
}

const (
	snrLegend    = "SNR is mean received symbol energy over complex noise variance, at each receive antenna after the matched filter."
	ebN0Legend   = "Eb/N0 is that SNR over the information bits in a channel use."
	linkedLegend = "Frames or fades may depend on each other here, so intervals rest on whole batches."
)

func (r *Result) targetLegend() []string {
	reference := "the first curve that reaches the target"
	if r.Stop.Against != "" {
		reference = Printable(r.Stop.Against)
	}
	lines := []string{snrLegend, ebN0Legend, "Intervals are 95 %. A gap is the SNR needed beyond that of " + reference + "."}
	if r.anywhere(func(c Counts) bool { return c.Linked }) {
		lines = append(lines, linkedLegend)
	}
	if r.anywhere(Counts.choseFades) {
		lines = append(lines, `Rare errors that weak fades do not cause are beyond the reach of --importance; the JSON bounds them, as "unseen".`)
	}
	return lines
}

// legend says what the table's numbers mean.
func (r *Result) legend() []string {
	lines := []string{snrLegend}
	add := func(applies bool, line string) {
		if applies {
			lines = append(lines, line)
		}
	}
	add(strings.HasSuffix(r.SNRVariable(), ebN0Variable), ebN0Legend)
	add(true, `Intervals are 95 %; "<" is an upper bound.`)
	linked := r.anywhere(func(c Counts) bool { return c.Linked })
	add(linked, linkedLegend)
	add(!linked && slices.ContainsFunc(r.Points, func(p Point) bool { return p.Stopped == ByInput }),
		"An input that ran once shows only its own channel: its intervals take its frames as independent.")
	add(r.Counted() != Detectable, "With a code, errors and WER count codewords, BER information bits, and any SER symbols before decoding.")
	add(r.LostFrames(), `Error rates cover only the frames that were found; "charged" counts lost ones as wrong throughout.`)
	add(r.anywhere(func(c Counts) bool { return c.LossMatters(c.Counted()) || c.LossMatters(Symbol) || c.LossMatters(Bit) }),
		"* The lost frames could move this rate beyond its interval.")
	add(r.anywhere(Counts.choseFades), `Errors that weak fades do not cause, such as a floor, are beyond the estimate's reach if they strike a smaller share of all fades than "unseen".`)
	add(r.anywhere(func(c Counts) bool { return slices.ContainsFunc(pairedKinds, c.restsOnFew) }),
		"† A few heavy weights carry this rate, so it may be further off than its interval says.")
	add(r.Stop.Against != "", r.ratioLegend())
	add(r.LeftOut > 0, fmt.Sprintf("Points left out, since their curves had fallen below %g: %d.", r.Stop.MinRate, r.LeftOut))
	return lines
}

func (r *Result) ratioLegend() string {
	kind, how := r.Counted(), "; the two are taken as independent"
	if kind == Detectable && !r.anywhere(Counts.HidesErrors) {
		kind = Symbol
	}
	if r.anywhere(func(c Counts) bool { return c.Pairs != nil }) {
		how = ", with both counted on the same random numbers"
	}
	return fmt.Sprintf("A ratio is the %s error rate over that of %s%s.", kind, Printable(r.Stop.Against), how)
}

// Line describes one point in a line, for a log.
func (r *Result) Line(point int) string {
	p := r.Points[point]
	trials, errors := r.units()
	var settings []string
	for _, name := range r.Over {
		settings = append(settings, name+"="+p.Vars[name].String())
	}
	var parts []string
	for _, name := range p.Results.Names() {
		c := p.Results[name]
		kind, among := r.Stop.Kind(c), count(c.Trials())+" "+trials
		if kind == Word {
			among = count(c.Words) + " words"
		}
		part := fmt.Sprintf("%s %s in %s, %s", count(c.Wrong(kind)), errors, among, c.show(kind))
		if c.FramesLost > 0 {
			part += ", " + count(c.FramesLost) + " frames lost"
		}
		if len(p.Results) > 1 {
			part = name + " " + part
		}
		parts = append(parts, part)
	}
	return Printable(strings.TrimPrefix(strings.Join(settings, " ")+": "+strings.Join(parts, "; "), ": "))
}

func align(rows [][]string) []string {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	lines := make([]string, len(rows))
	for n, row := range rows {
		for i, cell := range row[:len(row)-1] {
			lines[n] += fmt.Sprintf("%-*s  ", widths[i], cell)
		}
		lines[n] = Printable(lines[n] + row[len(row)-1])
	}
	return lines
}

// Printable keeps a name from a file from steering the terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func (c Counts) show(kind Kind) string {
	text := "-"
	if c.Has(kind) {
		text = showEstimate(c.Estimate(kind))
	}
	if c.LossMatters(kind) {
		text += " *"
	}
	if c.restsOnFew(kind) {
		text += " †"
	}
	return text
}

func showEstimate(e stats.Estimate) string {
	if e.Rate == 0 {
		return fmt.Sprintf("< %.1e", e.High)
	}
	down, up := 100*(1-e.Low/e.Rate), 100*(e.High/e.Rate-1)
	switch {
	case e.Rate == 1:
		return fmt.Sprintf("%.2e -%.2g%%", e.Rate, down)
	case up >= 900:
		return fmt.Sprintf("%.2e < %.0e", e.Rate, roundUp(e.High))
	case max(up, down) < 0.095:
		return fmt.Sprintf("%.4e ±%.1g%%", e.Rate, max(up, down))
	case max(up, down) < 12 || math.Abs(up-down) < 2:
		return fmt.Sprintf("%.2e ±%.2g%%", e.Rate, (up+down)/2)
	}
	return fmt.Sprintf("%.2e -%.0f+%.0f%%", e.Rate, down, up)
}

// roundUp rounds up to one digit.
func roundUp(x float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(x)))
	return math.Ceil(x/unit) * unit
}

// count writes a large number short, as the flags take it.
func count(n int64) string {
	if n < 1e6 {
		return strconv.FormatInt(n, 10)
	}
	return strings.NewReplacer("e+0", "e", "e+", "e").Replace(strconv.FormatFloat(float64(n), 'g', 3, 64))
}
