package design

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	_ "github.com/smflow/smflow/blocks/tx" // the flowgraph's source and mapper
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

// Gain compares designed levels with those of first_level = 1.
type Gain struct {
	Baseline stats.Estimate `json:"baseline"`
	Designed stats.Estimate `json:"designed"`
	// Factor is the baseline's rate over the designed one, within Low and High at 95 %.
	Factor float64 `json:"factor"`
	Low    float64 `json:"low"`
	High   float64 `json:"high"`
	// Confirmed means that the whole interval is above one.
	Confirmed bool   `json:"confirmed"`
	Method    string `json:"method"`
	Seed      int64  `json:"seed"`
}

// Confirm runs the flowgraph symbols with both sets of levels, on a seed that
// the search did not use. It simulates plainly if a few seconds' worth of
// symbols will show enough errors, and samples by importance otherwise.
func Confirm(ctx context.Context, p Problem, levels []float64) (Gain, error) {
	const (
		gainsPerDraw = 60_000 // channel gains simulated for each of Problem.Draws
		fewestErrors = 500
	)
	expected, err := p.estimate(levels, 0, p.Draws)
	if err != nil {
		return Gain{}, err
	}
	file, err := flowfile.Load("symbols", flowgraphs.FS)
	if err != nil {
		return Gain{}, err
	}
	gain := Gain{Seed: p.Seed + 1}
	study := sweep.Study{File: file, Rules: result.Rules{
		MinErrors:  int64(p.Draws),
		MaxSymbols: int64(p.Draws) * gainsPerDraw / int64(p.Nr*(p.Nt+1)),
	}}
	study.Importance = expected.Rate*float64(study.Rules.MaxSymbols) < fewestErrors
	for name, value := range map[string]string{
		"nt": strconv.Itoa(p.Nt), "nr": strconv.Itoa(p.Nr), "m": strconv.Itoa(p.M),
		"snr_db": fmt.Sprint(p.SNRdB), "seed": fmt.Sprint(gain.Seed), "detector": "ed-ml",
	} {
		study.Config.Set = append(study.Config.Set, flowfile.Setting{Name: name, Value: value})
	}
	for _, candidate := range [][]float64{p.Baseline(), levels} {
		study.Points = append(study.Points, []sweep.Setting{{Name: "levels", Value: TOML(candidate)}})
	}
	swept, err := sweep.Run(ctx, study, sweep.Options{})
	if err != nil {
		return Gain{}, err
	}

	kind := result.Symbol
	if p.Bits {
		kind = result.Bit
	}
	gain.Method = swept.Method
	gain.Baseline, gain.Designed = swept.Points[0].Results["ber"].Estimate(kind), swept.Points[1].Results["ber"].Estimate(kind)
	// The two runs share channels and noise, so treating them as independent errs on the wide side.
	spread := math.Exp(math.Hypot(gain.Baseline.RelativeWidth(), gain.Designed.RelativeWidth()))
	gain.Factor = gain.Baseline.Rate / gain.Designed.Rate
	gain.Low, gain.High = gain.Factor/spread, gain.Factor*spread
	gain.Confirmed = gain.Low > 1
	return gain, nil
}

// TOML writes levels as a flowgraph and --set take them.
func TOML(levels []float64) string {
	words := make([]string, len(levels))
	for i, level := range levels {
		words[i] = strconv.FormatFloat(level, 'f', 3, 64)
	}
	return "[" + strings.Join(words, ", ") + "]"
}
