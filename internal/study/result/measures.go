package result

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/analysis/stats"
)

// Measured is the mean or the sum that a block reports, with its 95 % interval.
// That is missing where the run had too few independent parts for one.
type Measured struct {
	Value float64  `json:"value"`
	Low   *float64 `json:"low"`
	High  *float64 `json:"high"`
}

func measured(value, variance float64) Measured {
	margin := stats.Margin(variance)
	if math.IsInf(margin, 0) || math.IsNaN(margin) {
		return Measured{Value: value}
	}
	low, high := value-margin, value+margin
	return Measured{value, &low, &high}
}

// String gives the value and half its interval.
func (m Measured) String() string {
	if m.Low == nil || m.High == nil {
		return fmt.Sprintf("%.4g", m.Value)
	}
	return fmt.Sprintf("%.4g ± %.2g", m.Value, (*m.High-*m.Low)/2)
}

// measureSums is what a [Measured] is worked out from.
type measureSums struct {
	IsSum bool       `json:"sum,omitempty"`
	InDB  bool       `json:"in_db,omitempty"`
	Parts stats.Mean `json:"parts"` // the stretches of each batch
	// Batches takes a sum over the symbols sent, since the number of its values may be random too.
	Batches stats.Mean `json:"batches"`
}

// WithMeasure adds a block's reading to the counts of the same batch.
func (c Counts) WithMeasure(name string, reading graph.Reading) Counts {
	sums := measureSums{IsSum: reading.IsSum, InDB: reading.InDB}
	for _, part := range reading.Parts {
		sums.Parts = sums.Parts.Plus(stats.OnePart(part.Total, part.Per))
	}
	sums.Batches = stats.OnePart(sums.Parts.Total, sums.Parts.Per)
	if reading.IsSum {
		sums.Batches = stats.OnePart(sums.Parts.Total, float64(max(1, c.sent())))
	}
	c.MeasureSums = joined(c.MeasureSums, map[string]measureSums{name: sums})
	return c
}

func (s measureSums) Plus(other measureSums) measureSums {
	return measureSums{s.IsSum || other.IsSum, s.InDB || other.InDB, s.Parts.Plus(other.Parts), s.Batches.Plus(other.Batches)}
}

// joined adds two maps key by key, and changes neither.
func joined[V interface{ Plus(V) V }](a, b map[string]V) map[string]V {
	if len(b) == 0 {
		return a
	}
	sum := maps.Clone(b)
	for key, value := range a {
		sum[key] = value.Plus(b[key])
	}
	return sum
}

// totalVariance is that of a measure's total, given what it was taken over.
func (c Counts) totalVariance(s measureSums) float64 {
	// With fewer batches than this, their spread says less than that of the stretches.
	const enoughBatches = 6
	byBatches := s.Batches.Variance(math.Inf(1)) * s.Batches.Per * s.Batches.Per
	values := int64(s.Parts.Per)
	regular := !s.IsSum || slices.Contains([]int64{c.Symbols, c.Bits, c.Words, c.FramesFound, c.framesSent()}, values)
	if c.Linked || !regular {
		return byBatches
	}
	fades := c.Fades.Count
	if c.Symbols == 0 {
		fades = c.framesSent()
	}
	byParts := s.Parts.Variance(float64(fades)) * s.Parts.Per * s.Parts.Per
	if s.Batches.Parts() >= enoughBatches {
		return max(byParts, byBatches)
	}
	return byParts
}

// AllMeasures returns the measures that have a value, by name.
func (c Counts) AllMeasures() map[string]Measured {
	if c.Measures != nil {
		return c.Measures
	}
	strata := []Stratum{{Share: stats.OnePart(1, 1), Fades: 1, Counts: c}}
	if c.Stratified != nil {
		strata = c.Stratified.Strata
	}
	all := map[string]Measured{}
	for _, stratum := range strata {
		for name := range stratum.Counts.MeasureSums {
			if _, done := all[name]; done {
				continue
			}
			if m, ok := measureOver(strata, name); ok {
				all[name] = m
			}
		}
	}
	return all
}

// measureOver weights the strata. A sum is the one that as many plain fades would give.
func measureOver(strata []Stratum, name string) (Measured, bool) {
	var total, per, variance, fades float64
	var isSum, inDB bool
	for _, stratum := range strata {
		sums, weight := stratum.Counts.MeasureSums[name], stratum.weight()
		total, per = total+weight*sums.Parts.Total, per+weight*sums.Parts.Per
		isSum, inDB = isSum || sums.IsSum, inDB || sums.InDB
		if fades += float64(stratum.Fades); sums.Parts.Per > 0 {
			variance += weight * weight * stratum.Counts.totalVariance(sums)
		}
	}
	// The strata's probabilities add up to 1, so only their differences from the mean tell.
	var deviation float64
	for _, stratum := range strata {
		if parts := stratum.Counts.MeasureSums[name].Parts; len(strata) > 1 && parts.Per > 0 {
			excess := (parts.Total - parts.Per*total/per) / float64(stratum.Fades)
			deviation += math.Sqrt(stratum.Share.Variance(math.Inf(1))) * math.Abs(excess)
		}
	}
	if variance += deviation * deviation; isSum {
		return measured(total*fades, variance*fades*fades), true
	}
	if inDB {
		const perNeper = 10 / math.Ln10 // the decibels in a small relative change
		return measured(10*math.Log10(total/per), perNeper*perNeper*variance/(total*total)), total > 0 && per > 0
	}
	return measured(total/per, variance/(per*per)), per > 0
}

// MeasureNames lists the measures of all points.
func (r *Result) MeasureNames() []string {
	names := map[string]Measured{}
	for _, p := range r.Points {
		for _, c := range p.Results {
			maps.Copy(names, c.AllMeasures())
		}
	}
	return slices.Sorted(maps.Keys(names))
}
