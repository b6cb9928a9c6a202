package view

import (
	"math"

	"github.com/smflow/smflow/blocks/rx"
)

// snrHistory is an estimator's SNR in dB.
type snrHistory struct {
	Block  string `json:"block"`
	Latest series `json:"latest"` // of one frame
	Mean   series `json:"mean"`
}

// errorHistory is a counter's symbol error rate, or on a coded link its word
// error rate.
type errorHistory struct {
	Block   string    `json:"block"`
	Overall series    `json:"overall"`
	Recent  series    `json:"recent"`
	Totals  rx.Errors `json:"totals"`
	// Since is the time of the signal from which Overall and Totals count: that of the latest change.
	Since float64 `json:"since"`
}

// reportOf returns the zero R if the block had not yet reported.
func reportOf[R rx.ChannelReport | rx.Errors](s sample, block string) (value R) {
	for _, report := range s.reports {
		if report.Block == block {
			value, _ = report.Value.(R)
		}
	}
	return value
}

func snrsOf(samples []sample, block string) snrHistory {
	h := snrHistory{Block: block}
	var frames int64
	for _, s := range samples {
		report := reportOf[rx.ChannelReport](s, block)
		// A stretch without frames is a gap in the plot, not a steady SNR.
		if report.Frames == frames {
			report.LatestSNRdB = math.NaN()
		}
		if frames = report.Frames; frames == 0 {
			report.SNRdB = math.NaN()
		}
		h.Latest, h.Mean = append(h.Latest, report.LatestSNRdB), append(h.Mean, report.SNRdB)
	}
	return h
}

func errorsOf(samples []sample, block string) errorHistory {
	h := errorHistory{Block: block}
	for i, s := range samples {
		now, before := reportOf[rx.Errors](s, block), reportOf[rx.Errors](samples[max(0, i-recentSamples)], block)
		h.Totals, h.Since = latestStretch(now)
		h.Overall, h.Recent = append(h.Overall, rateSince(rx.Errors{}, h.Totals)), append(h.Recent, rateSince(before, now))
	}
	return h
}

// latestStretch leaves out what was counted under earlier settings.
func latestStretch(all rx.Errors) (counts rx.Errors, since float64) {
	stretches := all.Stretches()
	if len(stretches) == 0 {
		return all, 0
	}
	last := stretches[len(stretches)-1]
	return last.Counts, last.From
}

func rateSince(before, now rx.Errors) float64 {
	if now.Words > 0 {
		return float64(now.WordErrors-before.WordErrors) / float64(now.Words-before.Words)
	}
	return float64(now.SymbolErrors-before.SymbolErrors) / float64(now.Symbols-before.Symbols)
}
