package main

import (
	"encoding/json"
	"fmt"

	"github.com/smflow/smflow/internal/study/result"
)

func init() { parts = append([]part{{"importance", (*bench).importance}}, parts...) }

// importance sets the processor time for ±10 % beside that of plain simulation, which would take
// minutes or hours. That follows from its speed, and from the variance of the errors in a fade.
func (b *bench) importance() error {
	for _, link := range []struct{ name, flow, variables string }{
		{"`sweep loopback --importance`, 2×4, 36 dB", "loopback", "nr=4 snr_db=36"},
		{"`sweep coded --importance`, 29.3 dB", "coded", "snr_db=29.3"},
	} {
		width := 0.1
		if b.size < 1 {
			width = 0.9
		}
		sweep := append([]any{"sweep", link.flow}, setting(link.variables)...)
		var counts result.Counts
		var seed int
		times, err := b.inTurn(func() (measurement, error) {
			seed++ // since the time depends on the luck of the draw
			m, c, err := b.counted(append(sweep, "--importance", "--rel-width", width, "--set", fmt.Sprint("seed=", seed)))
			counts = c
			return m, err
		}, func() (measurement, error) {
			m, _, err := b.counted(append(sweep, "--max-symbols", b.scaled(1e7)))
			return m, err
		})
		if err != nil {
			return err
		}
		weighted, plain := times[0].cpuSeconds, times[1].cpuSeconds/float64(b.scaled(1e7))*plainSymbols(counts, width)
		b.ratios = append(b.ratios, []string{
			fmt.Sprintf("%s, a rate of %.1e to ±%.0f %%", link.name, counts.Estimate(counts.Counted()).Rate, 100*width), figure(weighted) + " s of processor time",
			"plain simulation, worked out", figure(plain) + " s", figure(plain/weighted) + "×",
		})
	}
	return nil
}

// counted runs a sweep of one point. Its seconds are processor time.
func (b *bench) counted(args []any) (m measurement, counts result.Counts, err error) {
	out, m, err := b.execute(b.binary, append(args, "--json")...)
	var swept result.Result
	if err == nil {
		err = json.Unmarshal(out, &swept)
	}
	if err != nil {
		return m, counts, err
	}
	m.Items, m.Seconds = 1, m.cpuSeconds
	return m, swept.Points[0].Results["ber"], nil
}

// plainSymbols returns how many it would take for that relative width.
func plainSymbols(c result.Counts, width float64) float64 {
	const normalQuantile = 1.96
	var fades int64
	for _, stratum := range c.Stratified.Strata {
		fades += stratum.Fades
	}
	return c.Stratified.PlainVariance(c.Counted()) * normalQuantile * normalQuantile / (width * width) * float64(c.Symbols) / float64(fades)
}
