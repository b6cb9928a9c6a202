package result

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/analysis/theory"
)

// curveOf has a point every 10 dB, with these logarithms of the rate.
func curveOf(link *theory.Link, logRates ...float64) *Result {
	r := &Result{Over: []string{snrVariable}}
	for i, x := range logRates {
		rate := math.Pow(10, x)
		p := Point{Vars: Vars{snrVariable: Value(fmt.Sprint(10 * i))},
			Results: Results{"ber": {extras: extras{Rates: map[string]stats.Estimate{"detectable": {Rate: rate, Low: 0.99 * rate, High: 1.01 * rate}}}}}}
		if link != nil {
			p.Models = map[string]theory.Link{"ber": link.At(float64(10 * i))}
		}
		r.Points = append(r.Points, p)
	}
	return r
}

func TestTheSlopeIsSetBesideTheKnownOrder(t *testing.T) {
	link := func(nt int, detector string) *theory.Link {
		return &theory.Link{NT: nt, NR: 16, Levels: []float64{1, 2}, Detector: detector}
	}
	alamouti := &theory.Link{NT: 2, NR: 2, Modulation: "psk", M: 2, Codebook: "alamouti", Detector: "c-ml"}
	for ending, r := range map[string]*Result{
		"order is 8; the curve has not straightened": curveOf(link(2, "ed-ml"), -1, -4.6),
		"dB); the diversity order is 8":              curveOf(link(2, "ed-ml-exact"), -1, -8.9),
		"order is 16":                                curveOf(link(1, "ed-ml"), -1, -17),
		"order is 4":                                 curveOf(alamouti, -1, -5),
		"dB); the curve has not straightened":        curveOf(nil, -1, -2, -4),
		"10 to 20 dB)":                               curveOf(link(2, "mrc"), -1, -3, -5),
	} {
		line := r.FitLines(Detectable)[0]
		assert.Equal(t, ending, line[len(line)-len(ending):])
	}
}

// Half of the bad fades' frames are lost, so they make up a smaller share of the symbols counted.
func TestStrataAreWeightedByTheirProbabilities(t *testing.T) {
	stratum := func(share float64, fades, lost, errors int64) Stratum {
		var e rx.Errors
		for range fades - lost {
			e.Add(rx.Errors{Symbols: 100, SymbolErrors: errors, DetectableErrors: errors, FramesFound: 1}.AsOneFade())
		}
		e.FramesLost = lost
		s := Stratum{Counts: OneBatch(e, false)}
		s.AddDescent(0.9*share, int(fades))
		s.AddDescent(1.1*share, 0)
		return s
	}
	c := FromStrata(&Stratified{Strata: []Stratum{stratum(0.7, 300, 0, 0), stratum(0.2, 50, 0, 0), stratum(0.1, 40, 20, 10)}})
	assert.InDelta(t, 0.05*0.1/0.95, c.Estimate(Symbol).Rate, 1e-12)
	assert.InDelta(t, 0.05, c.Estimate(FrameLoss).Rate, 1e-12)
	assert.InEpsilon(t, 3.689/300, c.Reach(Symbol).Unseen, 0.01, "the stratum next to the errors is not counted as clean")
	shares, fades := c.Stratified.Uncertainty(Symbol)
	assert.InEpsilon(t, 0.1*12.706/1.96, math.Sqrt(shares), 1e-3, "two descents, 10 % either side")
	assert.InEpsilon(t, 0.2/50*10/(0.05*10), math.Sqrt(fades), 1e-9, "one more burst in that stratum")
}
