package result

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Fit is the slope at the top of one curve, which tends to its diversity order.
type Fit struct {
	Counter string `json:"counter"`
	Vars    Vars   `json:"vars"`
	stats.Diversity
	// KnownOrder is the diversity order, where theory gives it.
	KnownOrder *float64 `json:"known_order"`
	// Bending is set if the curve has not straightened yet.
	Bending bool `json:"bending"`
}

// changesWith names a variable that makes each SNR of a curve another link.
func (r *Result) changesWith(snr string) string {
	for _, name := range r.Over {
		if name != snr && name != "seed" && !isSNR(name) && r.movesWith(snr, name) {
			return name
		}
	}
	return ""
}

// Fits returns the slope of each curve over SNR that has enough errors. Points
// that lost frames may have flattered are left out.
func (r *Result) Fits(kind Kind) []Fit {
	snr := r.SNRVariable()
	if snr == "" || r.changesWith(snr) != "" {
		return nil
	}
	var fits []Fit
	for _, c := range r.Curves(snr) {
		points := slices.DeleteFunc(slices.Clone(c.Points), func(p Point) bool { return p.Results[c.Counter].LossMatters(kind) })
		samples := Samples(points, c.Counter, snr, kind)
		if d, ok := stats.FitDiversity(samples); ok {
			fit := Fit{Counter: c.Counter, Vars: c.Vars, Diversity: d, KnownOrder: knownOrder(c, kind)}
			fit.Bending = fit.bends(samples)
			fits = append(fits, fit)
		}
	}
	return fits
}

// knownOrder is N_r for a coherent detector, or twice that with Alamouti's code, and half of N_r
// for an energy detector that must tell antennas apart.
func knownOrder(c *Curve, kind Kind) *float64 {
	link, modelled := c.Points[0].Models[c.Counter]
	counts := c.Points[0].Results[c.Counter]
	floor := kind != Detectable && counts.HidesErrors()
	if !modelled || link.Check() != nil || floor || counts.Counted() == Word || kind != Detectable && kind != Symbol && kind != Bit {
		return nil
	}
	order := float64(link.NR)
	switch energy := strings.HasPrefix(link.Detector, "ed-ml"); {
	case link.Codebook != "" && (link.Detector != "c-ml" || !slices.Contains(sm.Schemes, link.Codebook)):
		return nil // the order of a table depends on the ranks of its words' differences
	case link.Detector == "c-ml":
		order *= float64(link.Alphabet().Uses())
	case !energy || !link.Unipolar():
		return nil
	case link.NT > 1:
		order /= 2
	}
	return &order
}

// bends compares the slope with the known order, or else with that of the stretch before.
func (f Fit) bends(samples []stats.Sample) bool {
	const tolerance = 0.1 // of the slope
	if f.KnownOrder != nil {
		return math.Abs(f.Order-*f.KnownOrder) > f.Margin+tolerance**f.KnownOrder
	}
	before, ok := stats.FitDiversity(slices.DeleteFunc(slices.Clone(samples), func(s stats.Sample) bool { return s.SNRdB > f.FromDB }))
	return ok && math.Abs(f.Order-before.Order) > math.Hypot(f.Margin, before.Margin)+tolerance*math.Abs(f.Order)
}

// String gives the slope, and what is known of the order.
func (f Fit) String() string {
	text := f.Diversity.String()
	if f.KnownOrder != nil {
		text += fmt.Sprintf("; the diversity order is %g", *f.KnownOrder)
	}
	if f.Bending {
		text += "; the curve has not straightened"
	}
	return text
}

// FitLines describes the slopes, a line for each curve.
func (r *Result) FitLines(kind Kind) []string {
	var lines []string
	several := len(r.counters()) > 1
	for _, fit := range r.Fits(kind) {
		words := []string{"slope"}
		for _, name := range fit.Vars.Names() {
			words = append(words, name+"="+Printable(fit.Vars[name].String()))
		}
		if several {
			words = append(words, Printable(fit.Counter))
		}
		lines = append(lines, strings.Join(words, ", ")+": "+fit.String())
	}
	const none = "slope: none fitted; "
	switch snr := r.SNRVariable(); {
	case lines != nil || snr == "":
		return lines
	case r.changesWith(snr) != "":
		return []string{none + Printable(r.changesWith(snr)) + " changes with the SNR"}
	case r.LostFrames():
		return []string{none + "that takes two points with enough errors and few frames lost"}
	}
	return []string{none + "that takes two points with enough errors"}
}
