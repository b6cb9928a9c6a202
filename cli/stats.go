package cli

import (
	"fmt"
	"time"

	"github.com/smflow/smflow/graph"
)

// blockStats is one row of run --stats. The shares are of the whole run, so
// that a block which finished early does not look like the bottleneck.
type blockStats struct {
	Block        string  `json:"block"`
	ItemsIn      int64   `json:"items_in"`
	ItemsOut     int64   `json:"items_out"`
	InPerSecond  float64 `json:"in_per_second"`
	OutPerSecond float64 `json:"out_per_second"`
	Seconds      float64 `json:"seconds"`
	Busy         float64 `json:"busy"`
	WaitIn       float64 `json:"wait_in"`
	WaitOut      float64 `json:"wait_out"`
}

func statsOf(g *graph.Graph) []blockStats {
	all := g.Stats()
	whole := time.Nanosecond
	for _, s := range all {
		whole = max(whole, s.Elapsed)
	}
	share := func(d time.Duration) float64 { return max(0, d.Seconds()/whole.Seconds()) }
	rows := make([]blockStats, len(all))
	for i, s := range all {
		rows[i] = blockStats{
			Block: s.Block, ItemsIn: s.In, ItemsOut: s.Out, Seconds: s.Elapsed.Seconds(),
			InPerSecond: float64(s.In) / whole.Seconds(), OutPerSecond: float64(s.Out) / whole.Seconds(),
			Busy: share(s.Elapsed - s.WaitIn - s.WaitOut), WaitIn: share(s.WaitIn), WaitOut: share(s.WaitOut),
		}
	}
	return rows
}

func statsTable(rows []blockStats) string {
	lines := []string{fmt.Sprintf("block\t%8s\t%8s\t%8s\t%8s\t%5s\t%8s\t%8s", "in", "in/s", "out", "out/s", "busy", "wait in", "wait out")}
	var busiest blockStats
	var seconds float64
	for _, r := range rows {
		lines = append(lines, fmt.Sprintf("%s\t%8s\t%8s\t%8s\t%8s\t%4.0f%%\t%7.0f%%\t%7.0f%%", r.Block,
			metric(float64(r.ItemsIn)), metric(r.InPerSecond), metric(float64(r.ItemsOut)), metric(r.OutPerSecond),
			100*r.Busy, 100*r.WaitIn, 100*r.WaitOut))
		if seconds = max(seconds, r.Seconds); r.Busy >= busiest.Busy {
			busiest = r
		}
	}
	return columns(lines) + fmt.Sprintf("The run took %.3g s, and %s was busiest. Items count once for all antennas.\n", seconds, busiest.Block)
}

// metric shows a count to three digits, as in 12.5M.
func metric(x float64) string {
	if x == 0 {
		return "-"
	}
	prefixes := []string{"", "k", "M", "G", "T"}
	for ; x >= 999.5 && len(prefixes) > 1; x /= 1000 {
		prefixes = prefixes[1:]
	}
	return fmt.Sprintf("%.3g%s", x, prefixes[0])
}
