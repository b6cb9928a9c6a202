package result

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/analysis/stats"
)

// Curve is the points of one counter that differ only in one variable.
type Curve struct {
	Counter string
	Vars    Vars // the other swept ones
	Points  []Point
}

// movesWith reports whether a variable follows from x, as when they are swept together.
func (r *Result) movesWith(x, name string) bool {
	at, values := map[Value]Value{}, map[Value]bool{}
	for _, p := range r.Points {
		if value, seen := at[p.Vars[x]]; seen && value != p.Vars[name] {
			return false
		}
		at[p.Vars[x]], values[p.Vars[name]] = p.Vars[name], true
	}
	return len(values) > 1 && len(values) == len(at)
}

// Curves groups the points along the variable x, in its order if it is a number.
func (r *Result) Curves(x string) []*Curve {
	var curves []*Curve
	byKey := map[string]*Curve{}
	others := slices.DeleteFunc(slices.Clone(r.Over), func(name string) bool { return name == x || r.movesWith(x, name) })
	for _, p := range r.Points {
		vars := Vars{}
		for _, name := range others {
			vars[name] = p.Vars[name]
		}
		for _, counter := range p.Results.names() {
			key := fmt.Sprintf("%q %q", counter, vars)
			if byKey[key] == nil {
				byKey[key] = &Curve{Counter: counter, Vars: vars}
				curves = append(curves, byKey[key])
			}
			byKey[key].Points = append(byKey[key].Points, p)
		}
	}
	for _, c := range curves {
		slices.SortStableFunc(c.Points, func(a, b Point) int {
			xa, _ := a.Vars[x].Number()
			xb, _ := b.Vars[x].Number()
			return cmp.Compare(xa, xb)
		})
	}
	return curves
}

const snrVariable, ebN0Variable = "snr_db", "ebn0_db"

// isSNR reports whether a variable, or a block's parameter, is named as the SNR or Eb/N0 is.
func isSNR(name string) bool {
	name = name[strings.LastIndex(name, ".")+1:]
	return name == snrVariable || name == ebN0Variable
}

// SNRVariable returns the swept variable that sets the SNR or Eb/N0 in dB, or "".
func (r *Result) SNRVariable() string {
	for _, name := range r.Over {
		setsModel := !slices.ContainsFunc(r.Points, func(p Point) bool {
			x, _ := p.Vars[name].Number()
			for _, m := range p.Models {
				return m.SNRdB != x
			}
			return true
		})
		if setsModel || isSNR(name) {
			return name
		}
	}
	return ""
}

// Fit is the diversity order of one curve.
type Fit struct {
	Counter string `json:"counter"`
	Vars    Vars   `json:"vars"`
	stats.Diversity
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

// Fits returns the diversity order of each curve over SNR that has enough
// errors. Points that lost frames may have flattered are left out.
func (r *Result) Fits(kind Kind) []Fit {
	snr := r.SNRVariable()
	if snr == "" || r.changesWith(snr) != "" {
		return nil
	}
	var fits []Fit
	for _, c := range r.Curves(snr) {
		var samples []stats.Sample
		for _, p := range c.Points {
			if x, ok := p.Vars[snr].Number(); ok && !p.Results[c.Counter].LossMatters(kind) {
				samples = append(samples, stats.Sample{SNRdB: x, Estimate: p.Results[c.Counter].Estimate(kind)})
			}
		}
		if d, ok := stats.FitDiversity(samples); ok {
			fits = append(fits, Fit{c.Counter, c.Vars, d})
		}
	}
	return fits
}

// FitLines describes the diversity orders, a line for each curve.
func (r *Result) FitLines(kind Kind) []string {
	var lines []string
	several := len(r.counters()) > 1
	for _, fit := range r.Fits(kind) {
		words := []string{"diversity order"}
		for _, name := range fit.Vars.Names() {
			words = append(words, name+"="+Printable(fit.Vars[name].String()))
		}
		if several {
			words = append(words, Printable(fit.Counter))
		}
		lines = append(lines, strings.Join(words, ", ")+": "+fit.String())
	}
	const none = "diversity order: none fitted; "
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
