package figure

import (
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/ui/report"
)

// Overlay chooses the theory that is drawn over a curve.
type Overlay int

// The overlays.
const (
	ClosedForms Overlay = iota // the ED-ML asymptote and the C-ML union bound
	WithPaper                  // those, and the paper's equation (30)
	NoTheory
)

// lines returns the theory for a curve whose every point has a model. snrs are
// those of the whole figure.
func (o Overlay) lines(c *result.Curve, x string, kind result.Kind, snrs []float64) []report.Series {
	if o == NoTheory || kind != result.Detectable && kind != result.Symbol {
		return nil
	}
	var xs []float64
	var models []theory.Link
	for _, p := range c.Points {
		at, _ := p.Vars[x].Number()
		if m, ok := p.Models[c.Counter]; ok && m.Check() == nil {
			xs, models = append(xs, at), append(models, m)
		}
	}
	if len(models) < 2 {
		return nil
	}
	line := func(name string, rate func(theory.Link) float64, xs []float64, models []theory.Link) []report.Series {
		if c.Points[0].Results[c.Counter].Framed {
			name += " (ideal link)"
		}
		series := report.Series{Name: name, Theory: true}
		for i, m := range models {
			y := rate(m)
			if kind == result.Symbol && y > 0 {
				y += m.Floor()
			}
			if y > 0 && y < 1 { // both ends are clipped values
				series.Points = append(series.Points, report.Point{X: xs[i], Y: y})
			}
		}
		if len(series.Points) < 2 {
			return nil
		}
		return []report.Series{series}
	}
	fineXs, fine := refine(xs, models, snrs)
	switch models[0].Detector {
	case "c-ml":
		return line("union bound", theory.Link.CoherentBound, fineXs, fine)
	case "ed-ml", "ed-ml-exact":
		if !models[0].Unipolar() {
			return nil
		}
		lines := line("asymptote", theory.Link.Asymptote, fineXs, fine)
		if o == WithPaper {
			total := func(l theory.Link) float64 { return l.Integrals().Total }
			lines = append(lines, line("paper's (30)", total, xs, models)...)
		}
		return lines
	}
	return nil
}

// modelledSNRs lists the SNRs of the curves' points that theory covers.
func modelledSNRs(curves []drawn) (snrs []float64) {
	for _, c := range curves {
		for _, p := range c.Points {
			if m, ok := p.Models[c.Counter]; ok && m.Check() == nil {
				snrs = append(snrs, m.SNRdB)
			}
		}
	}
	return snrs
}

// theoryLines draws a line once, however many curves share it.
type theoryLines struct {
	lines []report.Series
	words [][]string // what the names of a line's curves have in common
}

func (t *theoryLines) add(line report.Series, curveName string) {
	words := strings.Split(curveName, ", ")
	i := slices.IndexFunc(t.lines, func(other report.Series) bool { return slices.Equal(other.Points, line.Points) })
	if i < 0 {
		t.lines, t.words = append(t.lines, line), append(t.words, words)
		return
	}
	t.words[i] = slices.DeleteFunc(t.words[i], func(word string) bool { return !slices.Contains(words, word) })
}

func (t *theoryLines) named(curves int) []report.Series {
	lines := slices.Clone(t.lines)
	for i, words := range t.words {
		if curves > 1 && len(words) > 0 {
			lines[i].Name = strings.Join(words, ", ") + ": " + lines[i].Name
		}
	}
	return lines
}

// refine fills in a curve over SNR, so that its theory is smooth, and the same
// for all curves of one model.
func refine(xs []float64, models []theory.Link, snrs []float64) ([]float64, []theory.Link) {
	const steps = 120
	for i, m := range models {
		if m.SNRdB != xs[i] {
			return xs, models
		}
	}
	low, high := slices.Min(snrs), slices.Max(snrs)
	m := models[0]
	xs, models = nil, nil
	for i := range steps + 1 {
		m.SNRdB = low + (high-low)*float64(i)/steps
		xs, models = append(xs, m.SNRdB), append(models, m)
	}
	return xs, models
}
