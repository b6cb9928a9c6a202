// Package figure draws the results of sweeps, with theory where it holds.
package figure

import (
	"cmp"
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

// Plot says how to draw results.
type Plot struct {
	Results []*result.Result
	Labels  []string // one for each result
	// Labelled puts the labels in the legend even where variables tell the curves apart.
	Labelled bool
	X        string // "" for the SNR, or else the first swept variable
	Rate     result.Kind
	Theory   Overlay
	Title    string
	Note     func(text string) // optional
}

// drawn is a curve with all the variables that are constant along it.
type drawn struct {
	*result.Curve
	source int
	fixed  result.Vars
}

// Figure draws error rates over one variable, a curve for each value of the others.
func (p Plot) Figure() (report.Figure, error) {
	x, err := p.xVariable()
	if err != nil {
		return report.Figure{}, err
	}
	var curves []drawn
	for i, r := range p.Results {
		if r.LostFrames() {
			p.note(p.Labels[i] + " lost frames, and its rates cover only those that were found")
		}
		for _, c := range r.Curves(x) {
			fixed := result.SharedVars(c.Points, []string{x})
			maps.DeleteFunc(fixed, func(name string, _ result.Value) bool { return c.Vars[name] == "" && r.Vars[name] == "" })
			curves = append(curves, drawn{c, i, fixed})
		}
	}
	if len(curves) == 0 {
		return report.Figure{}, errors.New("there are no counts to draw yet; finish the sweep first")
	} else if len(curves) > maxCurves {
		return report.Figure{}, fmt.Errorf("%d curves are too many for one figure, which takes %d; choose another --x, or plot the CSV elsewhere", len(curves), maxCurves)
	}
	panel := report.Panel{Title: cmp.Or(p.Title, title(curves)), XLabel: symbolFor(x), YLabel: p.yLabel(curves)}
	place := p.scale(&panel, x, curves)
	var overlaid theoryLines
	snrs := modelledSNRs(curves)
	for i, name := range p.names(curves) {
		series := report.Series{Name: name, Style: i}
		for _, point := range curves[i].Points {
			if counts := point.Results[curves[i].Counter]; counts.Has(p.Rate) {
				e := counts.Estimate(p.Rate)
				series.Points = append(series.Points, report.Point{X: place(point.Vars[x]), Y: e.Rate, Low: e.Low, High: e.High})
			} else {
				p.note(fmt.Sprintf("%s=%s has nothing counted, and is not drawn", x, point.Vars[x]))
			}
		}
		panel.Series = append(panel.Series, series)
		if panel.XNames == nil {
			for _, line := range p.Theory.lines(curves[i].Curve, x, p.Rate, snrs) {
				line.Style = i
				overlaid.add(line, name)
			}
		}
	}
	panel.Series = append(panel.Series, overlaid.named(len(curves))...)
	return report.Figure{Panels: []report.Panel{panel}}, nil
}

func (p Plot) note(text string) {
	if p.Note != nil {
		p.Note(result.Printable(text))
	}
}

func (p Plot) xVariable() (string, error) {
	x := p.X
	for _, r := range p.Results {
		x = cmp.Or(x, r.SNRVariable())
	}
	first := p.Results[0]
	numeric := func(name string) bool {
		_, ok := first.Points[0].Vars[name].Number()
		return ok
	}
	if i := slices.IndexFunc(first.Over, numeric); len(first.Over) > 0 {
		x = cmp.Or(x, first.Over[max(0, i)])
	}
	x = cmp.Or(x, "snr_db")
	for i, r := range p.Results {
		if vars := r.Points[0].Vars; vars[x] == "" {
			return "", fmt.Errorf("%s has no variable %q to draw along; name one with --x: %s", p.Labels[i], x, spell.Hint(x, vars.Names(), "variables"))
		}
	}
	return x, nil
}

// scale chooses the horizontal axis, and returns where on it a value lies.
func (p Plot) scale(panel *report.Panel, x string, curves []drawn) func(result.Value) float64 {
	var names []string
	var numbers []float64
	for _, c := range curves {
		for _, point := range c.Points {
			if value := point.Vars[x]; !slices.Contains(names, value.String()) {
				names = append(names, value.String())
				if number, ok := value.Number(); ok {
					numbers = append(numbers, number)
				}
			}
		}
	}
	if len(numbers) < len(names) {
		panel.XNames = names
		return func(v result.Value) float64 { return float64(slices.Index(names, v.String())) }
	}
	slices.Sort(numbers)
	if math.IsInf(numbers[0], 0) || math.IsInf(numbers[len(numbers)-1], 0) {
		p.note("an infinite " + x + " is off the axis, and is not drawn")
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

func (p Plot) yLabel(curves []drawn) string {
	for _, c := range curves {
		for _, point := range c.Points {
			if p.Rate == result.Detectable && point.Results[c.Counter].HidesErrors() {
				return "Detectable symbol error rate"
			}
		}
	}
	return [...]string{result.Detectable: "Symbol error rate", result.Symbol: "Symbol error rate", result.Level: "Level error rate", result.Bit: "Bit error rate"}[p.Rate]
}

// names tells the curves apart by what differs between them.
func (p Plot) names(curves []drawn) []string {
	words := make([][]string, len(curves))
	severalCounters := slices.ContainsFunc(curves, func(c drawn) bool { return c.Counter != curves[0].Counter })
	for i, c := range curves {
		for _, name := range c.fixed.Names() {
			differs := func(other drawn) bool {
				return other.fixed[name] != c.fixed[name] && other.fixed[name] != "" && (!p.Labelled || other.source == c.source)
			}
			if slices.ContainsFunc(curves, differs) {
				words[i] = append(words[i], setting(name, c.fixed[name]))
			}
		}
		if severalCounters {
			words[i] = append(words[i], c.Counter)
		}
	}
	labelled := p.Labelled
	for i, c := range curves {
		twin := slices.ContainsFunc(words[:i], func(w []string) bool { return slices.Equal(w, words[i]) })
		labelled = labelled || twin || len(words[i]) == 0 && len(curves) > 1 || p.Results[c.source].Flowgraph.Name != p.Results[0].Flowgraph.Name
	}
	names := make([]string, len(curves))
	for i, c := range curves {
		if labelled {
			words[i] = slices.Insert(words[i], 0, p.Labels[c.source])
		}
		names[i] = cmp.Or(strings.Join(words[i], ", "), "measured")
	}
	return names
}

// title gives the link's main variables that all the curves share.
func title(curves []drawn) string {
	var words []string
	for _, name := range []string{"detector", "nt", "nr", "m", "first_level", "levels", "snr_db"} {
		value, levels := curves[0].fixed[name], curves[0].fixed["levels"]
		overridden := (name == "m" || name == "first_level") && levels != "" && levels != "[]"
		if value != "" && value != "[]" && !overridden && !slices.ContainsFunc(curves, func(c drawn) bool { return c.fixed[name] != value }) {
			words = append(words, setting(name, value))
		}
	}
	return strings.Join(words, ", ")
}

func setting(name string, value result.Value) string {
	switch name {
	case "detector":
		return value.String()
	case "snr_db":
		return "SNR = " + value.String() + " dB"
	}
	return symbolFor(name) + " = " + value.String()
}

func symbolFor(name string) string {
	return cmp.Or(map[string]string{"snr_db": "SNR (dB)", "nt": "N_{t}", "nr": "N_{r}", "m": "M"}[name], name)
}
