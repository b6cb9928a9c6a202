package sweep

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/study/result"
)

// With a target, each point of the plan is a curve, which is searched one probe at a
// time. Where a probe goes depends only on the counts of the curve's earlier ones.

const snrVariable, ebN0Variable = "snr_db", "ebn0_db"

const (
	firstSNRdB, highestSNRdB = 10, 80
	lowestSNRdB              = -40
	lowestByImportanceDB     = -10
	longestStepDB            = 10
	mostProbes               = 40 // for each counter

	// A rough probe only steers the search.
	roughWidth = 0.3
	// A fine one is held to the width that gives the margin at the curve's slope, within these limits.
	narrowestWidth, widestWidth = 0.01, 0.15
	// The two fine probes lie about this many decades apart in rate, but no further than this in SNR.
	fineFall, fineSpanDB = 0.3, 2
)

// probe is one point of a search.
type probe struct {
	SNRdB float64      `json:"snr_db"`
	Rules result.Rules `json:"rules"`
	Point result.Point `json:"point"` // without counts
	Tally tally        `json:"tally"`
}

func atSNR(settings []Setting, snrDB float64) []Setting {
	return append(slices.Clip(settings), Setting{snrVariable, strconv.FormatFloat(snrDB, 'g', -1, 64)})
}

// WithoutSNR takes the SNR and Eb/N0 out of a study's settings, and names those that it took.
func WithoutSNR(points [][]Setting, fixed []flowfile.Setting) (curves [][]Setting, rest []flowfile.Setting, taken []string) {
	take := func(name string) bool {
		isSNR := name == snrVariable || name == ebN0Variable
		if isSNR && !slices.Contains(taken, name) {
			taken = append(taken, name)
		}
		return isSNR
	}
	seen := map[string]bool{}
	for _, point := range points {
		curve := slices.DeleteFunc(slices.Clone(point), func(s Setting) bool { return take(s.Name) })
		if !seen[describe(curve)] {
			seen[describe(curve)], curves = true, append(curves, curve)
		}
	}
	rest = slices.DeleteFunc(slices.Clone(fixed), func(s flowfile.Setting) bool { return take(s.Name) })
	return curves, rest, taken
}

// latest returns the probes in order of SNR, without those that a later one has repeated.
func latest(probes []*probe) []*probe {
	sorted := slices.Clone(probes)
	slices.Reverse(sorted)
	slices.SortStableFunc(sorted, func(a, b *probe) int { return cmp.Compare(a.SNRdB, b.SNRdB) })
	return slices.CompactFunc(sorted, func(a, b *probe) bool { return a.SNRdB == b.SNRdB })
}

// search is what the finished probes of a curve say of one counter.
type search struct {
	rules    result.Rules
	lowestDB float64
	probes   []*probe
	samples  []stats.Sample // one for each; where nothing was counted, the rate is 1
}

// nextProbe returns nil once there is no more to learn for any counter.
func nextProbe(probes []*probe, counters []string, rules result.Rules, byImportance bool) *probe {
	if len(probes) >= mostProbes*len(counters) {
		return nil
	}
	for _, counter := range counters {
		s := search{rules: rules, lowestDB: lowestSNRdB, probes: latest(probes)}
		if byImportance {
			s.lowestDB = lowestByImportanceDB
		}
		hasKind := true
		for _, p := range s.probes {
			counts := p.Tally.Results[counter]
			sample := stats.Sample{SNRdB: p.SNRdB, Estimate: counts.Estimate(rules.Target.Of())}
			if !counts.Has(rules.Target.Of()) {
				sample.Rate, hasKind = 1, counts.Trials() == 0
			}
			s.samples = append(s.samples, sample)
		}
		if next := s.next(); next != nil && hasKind {
			return next
		}
	}
	return nil
}

func (s search) next() *probe {
	if len(s.samples) == 0 {
		return s.rough(firstSNRdB)
	}
	target := s.rules.Target.Rate
	below := slices.IndexFunc(s.samples, func(x stats.Sample) bool { return x.Rate < target })
	switch below {
	case -1:
		return s.rough(s.samples[len(s.samples)-1].SNRdB + s.stepUp())
	case 0:
		return s.rough(s.samples[0].SNRdB - longestStepDB)
	}
	crossing, found := stats.Cross(s.samples, target)
	// Beyond these limits, interpolation is too poor to place a fine probe.
	const widestDB, largestFall = 6, 30
	if found && crossing.Span() <= widestDB && crossing.Above.Rate <= largestFall*crossing.Below.Rate {
		return s.refine(crossing)
	}
	low, high := s.samples[below-1], s.samples[below]
	if high.Rate > 0 && high.SNRdB-low.SNRdB <= fineSpanDB && low.Rate < 2*high.Rate {
		// The two are too much alike for a slope, so look further out.
		return s.fine(high.SNRdB+fineSpanDB, widestWidth)
	}
	if high.Rate == 0 && high.High > target && s.probes[below].Tally.Stopped != result.ByRate && low.High > 3*low.Rate {
		return nil // the budget runs out above the target
	}
	share := 0.5
	if high.Rate > 0 {
		share = min(0.8, max(0.2, math.Log(low.Rate/target)/math.Log(low.Rate/high.Rate)))
	}
	return s.rough(low.SNRdB + share*(high.SNRdB-low.SNRdB))
}

// stepUp aims a little below the target, by the slope of the last two samples.
func (s search) stepUp() float64 {
	const firstStepDB, shortestStepDB, aim = 5, 0.5, 0.7
	if len(s.samples) < 2 {
		return firstStepDB
	}
	before, last := s.samples[len(s.samples)-2], s.samples[len(s.samples)-1]
	slope := math.Log(before.Rate/last.Rate) / (last.SNRdB - before.SNRdB)
	if slope <= 0 {
		return longestStepDB
	}
	return min(longestStepDB, max(shortestStepDB, math.Log(last.Rate/(aim*s.rules.Target.Rate))/slope))
}

// refine places a fine probe at the crossing, and then one across it.
func (s search) refine(c stats.Crossing) *probe {
	if c.Straight() && c.Margin() <= result.TargetMarginDB {
		return nil
	}
	const reserve = 0.85 // for a slope that turns out lower
	width := min(widestWidth, max(narrowestWidth, reserve*result.TargetMarginDB*c.Slope()*math.Ln10))
	span := min(fineSpanDB, fineFall/c.Slope())
	// The nearest probe on each side that can be no finer: above the target, and below it.
	var sides [2]*stats.Sample
	for i, x := range s.samples {
		stopped := s.probes[i].Tally.Stopped
		fine := x.RelativeWidth() <= width/reserve || stopped == result.BySymbols || stopped == result.ByTime
		switch near := math.Abs(x.SNRdB-c.SNRdB) <= 1.2*span; {
		case !fine || !near:
		case x.Rate >= s.rules.Target.Rate:
			sides[0] = &x
		case sides[1] == nil:
			sides[1] = &x
		}
	}
	// Where the curve crosses, by the line through one probe.
	through := func(x *stats.Sample) float64 {
		return x.SNRdB + max(-span, min(span, math.Log10(x.Rate/s.rules.Target.Rate)/c.Slope()))
	}
	switch above, below := sides[0], sides[1]; {
	case above != nil && below != nil && c.Straight():
		return nil
	case above != nil && below == nil:
		return s.fine(max(above.SNRdB+span*0.75, through(above)+span/4), width)
	case above == nil && below != nil:
		return s.fine(min(below.SNRdB-span*0.75, through(below)-span/4), width)
	}
	return s.fine(c.SNRdB+span/4, width)
}

func (s search) rough(snrDB float64) *probe {
	const gridDB = 0.05
	return s.at(snrDB, gridDB, roughWidth, s.rules.Target.Rate/3)
}

func (s search) fine(snrDB, width float64) *probe {
	const gridDB = 0.01
	return s.at(snrDB, gridDB, width, s.rules.Target.Rate/10)
}

// at returns nil if the probe would only repeat one that was as precise.
func (s search) at(snrDB, gridDB, width, minRate float64) *probe {
	perDB := math.Round(1 / gridDB)
	p := &probe{SNRdB: max(s.lowestDB, min(highestSNRdB, math.Round(snrDB*perDB)/perDB+0)), Rules: s.rules}
	p.Rules.RelWidth, p.Rules.MinRate = width, minRate
	if slices.ContainsFunc(s.probes, func(old *probe) bool { return old.SNRdB == p.SNRdB && old.Rules.RelWidth <= width }) {
		return nil
	}
	return p
}

// search starts the next probe of a curve, or resumes one, or ends the curve.
func (e *engine) search(curve int) error {
	t := &e.state.Tallies[curve]
	if t.Stopped != "" || !e.state.assignment(curve).runs() {
		return nil
	}
	var p *probe
	if last := len(t.Probes) - 1; last >= 0 && t.Probes[last].Tally.Stopped == "" {
		p = t.Probes[last]
	} else if p = nextProbe(t.Probes, e.plan.points[curve].counters.Names(), e.state.Sweep.Stop, e.plan.study.Importance); p == nil {
		t.Stopped = result.ByCurve
		return nil
	}
	setup, err := e.plan.prepare(atSNR(e.plan.study.Points[curve], p.SNRdB))
	if err != nil {
		return err
	}
	part := e.state.assignment(curve)
	part.rules = p.Rules
	if !slices.Contains(t.Probes, p) {
		p.Point, p.Tally, t.Probes = setup.point, part.start(), append(t.Probes, p)
	}
	e.add(&p.Tally, part, setup)
	return nil
}
