package result

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/stats"
)

// Target is an error rate to reach. The zero value is none.
type Target struct {
	Kind string  `json:"kind"`
	Rate float64 `json:"rate"`
}

// TargetMarginDB is half the interval that a search for a target aims at.
const TargetMarginDB = 0.2

var targetNames = map[string]Kind{"ser": Symbol, "ber": Bit, "wer": Word}

// ParseTarget reads KIND=RATE.
func ParseTarget(text string) (Target, error) {
	name, number, _ := strings.Cut(strings.ToLower(text), "=")
	kind, known := targetNames[name]
	if !known {
		kind, known = KindNamed(name)
	}
	const lowest = 1e-30
	rate, err := strconv.ParseFloat(number, 64)
	if !known || err != nil || !(rate >= lowest && rate < 1) {
		return Target{}, errors.New("write ber, ser or wer with a rate between 1e-30 and 1, as in ber=1e-3")
	}
	return Target{kind.String(), rate}, nil
}

// Set reports whether there is a target.
func (t Target) Set() bool { return t.Rate > 0 }

// Of returns the kind of error.
func (t Target) Of() Kind {
	kind, _ := KindNamed(t.Kind)
	return max(0, kind)
}

// Name is the rate's name in a table.
func (t Target) Name() string {
	for name, kind := range targetNames {
		if kind == t.Of() {
			return strings.ToUpper(name)
		}
	}
	return t.Kind
}

// String is what [ParseTarget] reads.
func (t Target) String() string { return fmt.Sprintf("%s=%g", strings.ToLower(t.Name()), t.Rate) }

// Required is the SNR at which one curve reaches a target. The numbers are missing
// if it does not, and Note then says why.
type Required struct {
	Counter string   `json:"counter"`
	Vars    Vars     `json:"vars"`
	SNRdB   *float64 `json:"snr_db"`
	EbN0dB  *float64 `json:"ebn0_db"`
	Low     *float64 `json:"low"`
	High    *float64 `json:"high"`
	// Gap is how much more SNR it takes than the first curve, or the one that --against names.
	Gap  *Measured `json:"gap_db"`
	Note string    `json:"note"`

	Curve *Curve `json:"-"`
}

// Samples returns a counter's rates over the SNR, where anything was counted.
func Samples(points []Point, counter, snr string, kind Kind) (samples []stats.Sample) {
	for _, p := range points {
		if x, ok := p.Vars[snr].Number(); ok && p.Results[counter].Has(kind) {
			samples = append(samples, stats.Sample{SNRdB: x, Estimate: p.Results[counter].Estimate(kind)})
		}
	}
	return samples
}

// Required returns what each curve over the SNR or Eb/N0 needs for a target.
func (r *Result) Required(target Target) (all []Required) {
	along, snr := r.SNRVariable(), r.SNRVariable()
	if !target.Set() || along == "" {
		return nil
	}
	if along == ebN0Variable {
		snr = snrVariable
	}
	for _, curve := range r.Curves(along) {
		need := required(curve, snr, target)
		if r.Incomplete && (need.SNRdB == nil || need.margin() > TargetMarginDB) {
			need.Note = "unfinished"
		}
		all = append(all, need)
	}
	r.addGaps(all)
	return all
}

func required(curve *Curve, snr string, target Target) Required {
	need := Required{Counter: curve.Counter, Vars: curve.Vars, Curve: curve}
	samples := Samples(curve.Points, curve.Counter, snr, target.Of())
	crossing, found := stats.Cross(samples, target.Rate)
	if !found {
		need.Note = whyNotReached(samples, target)
		return need
	}
	need.SNRdB, need.Low, need.High = &crossing.SNRdB, &crossing.Low, &crossing.High
	at := curve.Points[slices.IndexFunc(curve.Points, func(p Point) bool {
		x, _ := p.Vars[snr].Number()
		return x == crossing.Above.SNRdB
	})]
	if perBit, known := at.Vars[ebN0Variable].Number(); known {
		perBit += crossing.SNRdB - crossing.Above.SNRdB
		need.EbN0dB = &perBit
	}
	switch {
	case at.Results[curve.Counter].LossMatters(target.Of()):
		need.Note = "the rate leaves out lost frames, which matter here; a target for charged counts them"
	case !crossing.Straight():
		need.Note = fmt.Sprintf("interpolated over %.3g dB, and the interval does not allow for the curve's bend", crossing.Span())
	case crossing.Margin() > 2*TargetMarginDB:
		need.Note = "few errors were counted, or the curve is nearly flat here"
	}
	return need
}

func whyNotReached(samples []stats.Sample, target Target) string {
	if len(samples) == 0 {
		return "no " + target.Name() + " was counted"
	}
	first, last := samples[0], samples[len(samples)-1]
	// A rate that has not halved over this many decibels is a floor.
	const flatDB = 10
	flat := slices.ContainsFunc(samples, func(s stats.Sample) bool { return s.SNRdB <= last.SNRdB-flatDB && s.Rate < 2*last.Rate })
	switch {
	case last.Rate >= target.Rate && flat:
		return fmt.Sprintf("not reached: a floor near %.1e keeps the curve from the target", last.Rate)
	case last.Rate >= target.Rate:
		return fmt.Sprintf("not reached: the rate is still %.1e at %g dB", last.Rate, last.SNRdB)
	case first.High < target.Rate:
		return fmt.Sprintf("the rate is already below the target at %g dB, the lowest SNR with anything counted", first.SNRdB)
	}
	return "not found: too few errors near the target; raise --max-symbols, or add --importance"
}

// addGaps takes the curves as independent. They share their random numbers, so that errs on the wide side.
func (r *Result) addGaps(all []Required) {
	references := make([]int, len(all))
	for i := range all {
		references[i] = slices.IndexFunc(all, func(other Required) bool { return other.SNRdB != nil })
	}
	for _, counter := range r.counters() {
		if r.Stop.Against == "" {
			break
		}
		var indices []int
		var vars []Vars
		for i, need := range all {
			if need.Counter == counter {
				indices, vars = append(indices, i), append(vars, need.Vars)
			}
		}
		for n, reference := range r.References(vars) {
			if references[indices[n]] = -1; reference >= 0 {
				references[indices[n]] = indices[reference]
			}
		}
	}
	for i, j := range references {
		if j < 0 || j == i || all[i].SNRdB == nil || all[j].SNRdB == nil {
			continue
		}
		gap, margin := *all[i].SNRdB-*all[j].SNRdB, math.Hypot(all[i].margin(), all[j].margin())
		low, high := gap-margin, gap+margin
		all[i].Gap = &Measured{gap, &low, &high}
	}
}

func (need Required) margin() float64 { return (*need.High - *need.Low) / 2 }

// TargetLines lays out what each curve needs for a target, as a table.
func (r *Result) TargetLines(target Target) []string {
	all := r.Required(target)
	if len(all) == 0 {
		return nil
	}
	names := slices.DeleteFunc(slices.Clone(r.Over), func(name string) bool { return all[0].Vars[name] == "" })
	several := len(r.counters()) > 1
	header := slices.Clone(names)
	if several {
		header = append(header, "counter")
	}
	rows := [][]string{append(header, fmt.Sprintf("SNR for %s %g", target.Name(), target.Rate), "Eb/N0", "gap", "")}
	for _, need := range all {
		var row []string
		for _, name := range names {
			row = append(row, need.Vars[name].String())
		}
		if several {
			row = append(row, need.Counter)
		}
		snr, perBit, gap := "-", "-", "-"
		if need.SNRdB != nil {
			snr = fmt.Sprintf("%.2f ± %.2f dB", *need.SNRdB, need.margin())
		}
		if need.EbN0dB != nil {
			perBit = fmt.Sprintf("%.2f dB", *need.EbN0dB)
		}
		if need.Gap != nil {
			gap = fmt.Sprintf("%+.2f ± %.2f dB", need.Gap.Value, *need.Gap.High-need.Gap.Value)
		}
		rows = append(rows, append(row, snr, perBit, gap, need.Note))
	}
	lines := align(rows)
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " ")
	}
	return lines
}
