package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/ui/report"
)

// Overlay chooses the theory that is drawn over a curve.
type Overlay int

// The overlays.
const (
	Auto       Overlay = iota // the ED-ML asymptote, the C-ML union bound, or the outage limit of the curve's receiver
	WithPaper                 // those, and the paper's equation (30)
	WithOutage                // both outage limits, however long they take
	NoTheory
)

// OverlayNames has the name of each [Overlay], in order.
var OverlayNames = []string{"auto", "paper", "outage", "none"}

// modelled is a place on the axis, and the ideal link there.
type modelled struct {
	x    float64
	link theory.Link
}

// models returns those of a curve's points that theory covers.
func (c *curve) models(x string) (models []modelled) {
	for _, point := range c.points {
		at, _ := point.Vars[x].Number()
		if link, ok := point.Models[c.counter]; ok && link.Check() == nil {
			models = append(models, modelled{at, link})
		}
	}
	return models
}

// overlays returns the theory of each curve that has a model. A line that
// several curves share is drawn once.
func (p Plot) overlays(ctx context.Context, curves []*curve, x string) (lines []report.Series) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, c := range curves {
		for _, m := range c.models(x) {
			low, high = min(low, m.x), max(high, m.x)
		}
	}
	formulas := formulas{ctx, map[string][2]theory.Outage{}}
	for _, c := range curves {
		models := c.models(x)
		if len(models) < 2 || p.Theory == NoTheory {
			continue
		}
		counts := c.points[0].Results[c.counter]
		for _, column := range p.theoryOf(models[0].link, counts) {
			line := report.Series{Name: theoryColumns[column].name, Style: c.series.Style, Theory: true}
			if counts.Framed {
				line.Name += " (ideal link)"
			}
			for _, m := range refine(models, low, high, column) {
				if slices.Contains(p.theoryOf(m.link, counts), column) {
					if y := p.shown(column, formulas.value(column, m.link), m.link.Floor()); y > 0 {
						line.Points = append(line.Points, report.Point{X: m.x, Y: y})
					}
				}
			}
			if len(line.Points) > 1 && !slices.ContainsFunc(lines, func(other report.Series) bool { return slices.Equal(other.Points, line.Points) }) {
				lines = append(lines, line)
			}
		}
	}
	switch {
	case len(lines) > 0:
	case p.Theory == WithOutage:
		p.note("no outage limit is drawn; it needs word error rates in JSON, of a link with one Rayleigh fade for each codeword and no impairment")
	case p.Theory == WithPaper && !slices.ContainsFunc(p.Inputs, (*Input).IsTheory):
		p.note("no theory is drawn; it needs symbol error rates in JSON, of a link with Rayleigh fading and no impairment")
	}
	return lines
}

// theoryOf returns the columns that hold for a link's own receiver.
func (p Plot) theoryOf(link theory.Link, counts result.Counts) []string {
	// The time for an outage grows with the alphabet and the antennas.
	const quickOutage = 256
	kind := p.Rate
	if kind == result.Charged {
		kind = counts.Counted()
	}
	return slices.DeleteFunc(p.columnsFor(kind), func(column string) bool {
		switch {
		case link.Detector == "mrc" || theoryColumns[column].coherent != (link.Detector == "c-ml"):
			return true
		case kind == result.Word && p.Theory == WithOutage:
			return !link.Code.OneFade
		case kind == result.Word:
			return !link.Code.OneFade || link.Code.Iterative != (decodingOf(column) == theory.Symbolwise) ||
				link.NR<<link.Alphabet().BitsPerSymbol() > quickOutage
		case kind == result.Bit:
			return counts.Counted() == result.Word // its bits are counted after decoding
		}
		return !theoryColumns[column].coherent && !link.Unipolar()
	})
}

func decodingOf(column string) theory.Decoding {
	if column == "outage_ed_bit" || column == "outage_coh_bit" {
		return theory.Bitwise
	}
	return theory.Symbolwise
}

// formulas works theory out, and each link's outages only once.
type formulas struct {
	ctx     context.Context
	outages map[string][2]theory.Outage
}

// value returns 0 for what it cannot tell.
func (f formulas) value(column string, link theory.Link) float64 {
	switch column {
	case "asymptote":
		return link.Asymptote()
	case "cml_bound":
		return link.CoherentBound()
	case "cml_bit_bound":
		return link.CoherentBitBound()
	case "pe":
		return link.Integrals().Total
	}
	coherent := theoryColumns[column].coherent
	link.Detector, link.Code.Iterative = "", false
	key := fmt.Sprint(link.At(0), coherent)
	if _, known := f.outages[key]; !known {
		outages, err := link.Outages(f.ctx, coherent, link.Draws())
		if err != nil {
			return 0
		}
		f.outages[key] = outages
	}
	if outage := f.outages[key][decodingOf(column)].At(link.SNRdB); outage.Resolved() {
		return outage.Value
	}
	return 0
}

// refine fills in a curve over SNR or Eb/N0 from low to high, so that its theory
// is smooth, and the same for all curves of one link.
func refine(models []modelled, low, high float64, column string) (fine []modelled) {
	steps := 60
	if column == "pe" {
		steps = 12 // each takes a tenth of a second
	}
	first := models[0]
	offset := math.Round(1e9*(first.link.SNRdB-first.x)) / 1e9
	for _, m := range models {
		if math.Abs(m.link.SNRdB-m.x-offset) > 1e-6 || fmt.Sprint(m.link.At(0)) != fmt.Sprint(first.link.At(0)) {
			return models
		}
	}
	for i := range steps + 1 {
		x := low + (high-low)*float64(i)/float64(steps)
		if link := first.link.At(x + offset); link.Check() == nil {
			fine = append(fine, modelled{x, link})
		}
	}
	return fine
}
