package main

import (
	"fmt"
	"strings"
)

// cores measures what the second core gains. A sweep's workers share nothing, so
// its gain is what the machine allows, and the others are set beside it.
func (b *bench) cores() error {
	frames := b.scaled(receiverFrames)
	if _, err := b.record(floatFiles, frames); err != nil {
		return err
	}
	symbols := b.scaled(2e8)
	sweep := "sweep %s --over snr_db=%d --min-errors %d --max-symbols %[3]d"
	commands := []string{
		fmt.Sprintf(sweep, "symbols", snrDB, symbols),
		fmt.Sprint("run symbols --set symbols=", symbols),
		fmt.Sprint("run loopback --set frames=", b.scaled(2*loopbackFrames)),
		"run rx_file --set in=" + strings.Join(floatFiles.paths, ","),
		fmt.Sprint("run impaired --set frames=", b.scaled(loopbackFrames/2)),
		fmt.Sprintf(sweep, "coded", 18, b.scaled(4e7)),
	}
	var programs []program
	for _, command := range commands {
		programs = append(programs, b.onCores(1, b.binary, command), b.onCores(2, b.binary, command))
		if b.older != "" {
			programs = append(programs, b.onCores(2, b.older, command))
		}
	}
	medians, err := b.inTurn(programs...)
	if err != nil {
		return err
	}
	sweepGain := medians[0].Seconds / medians[1].Seconds
	for i, command := range commands {
		m, older := medians[i*len(medians)/len(commands):], ""
		gain := m[0].Seconds / m[1].Seconds
		if b.older != "" {
			older = figure(m[2].Seconds/m[1].Seconds) + "×"
		}
		name := "`" + strings.Join(strings.Fields(command)[:2], " ") + "`"
		b.speedUps = append(b.speedUps, []string{name, figure(m[1].Seconds) + " s", figure(gain) + "×", fmt.Sprintf("%.0f %%", 100*gain/sweepGain), older})
	}
	return nil
}

func (b *bench) onCores(cores int, binary, command string) program {
	var args []any
	for _, word := range strings.Fields(command) {
		args = append(args, word)
	}
	return func() (measurement, error) {
		limited := *b
		limited.env = []string{fmt.Sprint("GOMAXPROCS=", cores)}
		_, m, err := limited.execute(binary, args...)
		m.Items = 1
		return m, err
	}
}
