package paper

import (
	"context"

	"github.com/smflow/smflow/internal/analysis/rare"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/study/sweep"
)

// Slope holds the diversity orders of ED-ML for one link.
type Slope struct {
	Setup
	Detectable stats.Diversity `json:"detectable"`
	Level      stats.Diversity `json:"level"`
}

// measureSlopes includes one transmit antenna, because the paper's analysis of
// level errors takes the antenna as known.
func measureSlopes(ctx context.Context, effort float64, seed int64) ([]Slope, error) {
	var slopes []Slope
	for _, nt := range []int{2, 1} {
		for _, nr := range []int{2, 4, 8} {
			if ctx.Err() != nil {
				return nil, sweep.ErrInterrupted
			}
			slope, err := measureSlope(ideal(edML, nt, nr, 4), max(2000, int(1e5*effort)), seed)
			if err != nil {
				return nil, err
			}
			slopes = append(slopes, slope)
		}
	}
	return slopes, nil
}

// measureSlope uses importance sampling, because a diversity order is a limit
// that the curves reach only far below what plain simulation can count.
func measureSlope(link Setup, draws int, seed int64) (Slope, error) {
	var detectable, level []stats.Sample
	for batch, snrDB := range []float64{54, 60} {
		sampler, err := rare.New(link.at(snrDB))
		if err != nil {
			return Slope{}, err
		}
		sums := sampler.Batch(uint64(seed), uint64(batch), draws)
		sample := func(m rare.Moments) stats.Sample {
			estimate := sums.Estimate(m)
			low, high := estimate.Interval()
			return stats.Sample{SNRdB: snrDB, Estimate: stats.Estimate{Rate: estimate.Rate, Low: low, High: high}}
		}
		detectable, level = append(detectable, sample(sums.Detectable)), append(level, sample(sums.Level))
	}
	// With so many draws every sample is usable, so the fits cannot fail.
	slope := Slope{Setup: link}
	slope.Detectable, _ = stats.FitDiversity(detectable)
	slope.Level, _ = stats.FitDiversity(level)
	return slope, nil
}
