package paper

import (
	"context"
	"fmt"
	"strconv"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

// Flowgraphs returns the simulator that sweeps the shipped flowgraphs symbols
// and loopback. Zero workers means one on each core.
func Flowgraphs(seed int64, workers int) Simulator {
	return func(ctx context.Context, link Setup, snrDB float64, budget Budget) (Point, error) {
		file, err := flowfile.Load(link.flowgraph(), flowgraphs.FS)
		if err != nil {
			return Point{}, err
		}
		swept, err := sweep.Run(ctx, sweep.Study{
			File: file,
			Points: [][]sweep.Setting{{
				{Name: "detector", Value: link.Detector},
				{Name: "nt", Value: strconv.Itoa(link.Nt)},
				{Name: "nr", Value: strconv.Itoa(link.Nr)},
				{Name: "m", Value: strconv.Itoa(link.M)},
				{Name: "first_level", Value: fmt.Sprint(link.FirstLevel)},
				{Name: "snr_db", Value: fmt.Sprint(snrDB)},
				{Name: "seed", Value: fmt.Sprint(seed)},
			}},
			Rules:      result.Rules{MinErrors: budget.MinErrors, MaxSymbols: budget.MaxSymbols},
			Importance: link.byImportance(),
		}, sweep.Options{Workers: workers})
		if err != nil {
			return Point{}, err
		}
		counts := swept.Points[0].Results["ber"]
		return Point{
			Setup: link, SNRdB: snrDB, Method: swept.Method, Symbols: counts.Trials(),
			Symbol: counts.Estimate(result.Symbol), Detectable: counts.Estimate(result.Detectable),
			FramesFound: counts.FramesFound, FramesLost: counts.FramesLost, LossMatters: counts.LossMatters(result.Detectable),
		}, nil
	}
}
