package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
)

func init() { parts = append([]part{{"known", (*bench).known}}, parts...) }

// known sets the receiver of a user's frame beside the stock receiver, on one core:
// where frames follow each other, and where it searches noise or other frames in vain.
func (b *bench) known() error {
	const frames = 1000
	if err := os.WriteFile(b.path("known.csv"), []byte(paperFrame()), 0o644); err != nil {
		return err
	}
	single := *b
	single.env = []string{"GOMAXPROCS=1"}
	count := b.scaled(frames)
	receive := func(recording, known string, wanted int64) program {
		return func() (measurement, error) {
			m, r, err := single.smflow(b.binary, append([]any{"run", "rx_file"}, setting(fmt.Sprintf("in=%[1]s0.cf32,%[1]s1.cf32 known=%s", recording, known))...)...)
			if err != nil {
				return m, err
			}
			if found := r.Results.BER.FramesFound; found > wanted || found < wanted*99/100 {
				return m, fmt.Errorf("rx_file found %d frames in the recording %s, which has %d", found, recording, wanted)
			}
			info, err := os.Stat(b.path(recording + "0.cf32"))
			if err == nil {
				m.Items = 2 * float64(info.Size()/floatFiles.sampleBytes)
			}
			return m, err
		}
	}
	record := func(name, variables string) error {
		variables += fmt.Sprintf(" frames=%d out=%[2]s0.cf32,%[2]s1.cf32", count, name)
		_, _, err := b.smflow(b.binary, append([]any{"run", "peers/own_capture.toml"}, setting(variables)...)...)
		return err
	}
	// The names begin as those of the other parts do, which therefore remove the files.
	const stock, other = "rx_stock", "rx_other"
	if err := record(stock, ""); err != nil {
		return err
	}
	for _, row := range []struct {
		name, variables, recording string
		wanted                     int64
	}{
		{"frames that follow each other", "known=known.csv", other, count},
		{"searching noise", "snr_db=-40", other, 0},
		{"searching other frames", "", stock, 0},
	} {
		if row.recording == other {
			if err := record(other, row.variables); err != nil {
				return err
			}
		}
		err := b.race("`rx_file` with `known`, one core: "+row.name, "MS/s", receive(row.recording, "known.csv", row.wanted),
			func(_, _ measurement) error { return nil }, entry{"the stock receiver on its frames", []program{receive(stock, "", count)}})
		if err != nil {
			return err
		}
	}
	return nil
}

// paperFrame is a table with an on-off preamble of equal halves, and 20 training symbols from each of two antennas.
func paperFrame() string {
	random := rand.New(rand.NewPCG(1, 1))
	var half strings.Builder
	for range 32 {
		fmt.Fprintf(&half, "%g,0\n", math.Sqrt2*float64(random.IntN(2)))
	}
	return half.String() + half.String() + strings.Repeat("1,0\n", 20) + strings.Repeat("0,1\n", 20)
}
