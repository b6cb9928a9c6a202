package main

import (
	"encoding/json"
	"fmt"
	"runtime"

	"github.com/smflow/smflow/internal/dev/uhdsim"
)

// usrp runs the receiver at the paper's rate, through UHD's N210 driver and the emulator.
func (b *bench) usrp() error {
	if runtime.GOOS != "linux" || uhdsim.Command("", "true").Run() != nil {
		b.radios = append(b.radios, []string{"this build", missing("Linux and a network namespace").Error(), "", "", ""})
		return nil
	}
	testbed := b.path("testbed.exe")
	if err := b.build(testbed, "internal/dev/bench/testbed"); err != nil {
		return err
	}
	for _, build := range [][2]string{{"this build", b.binary}, {"the older build", b.older}} {
		if build[1] == "" {
			continue
		}
		isolated := uhdsim.Command("", testbed, b.binary, build[1], fmt.Sprint(b.scaled(4000)))
		args := make([]any, len(isolated.Args)-1)
		for i := range args {
			args[i] = isolated.Args[i+1]
		}
		out, _, err := b.execute(isolated.Path, args...)
		if err != nil {
			return err
		}
		var m struct {
			Missing             string
			Share, Pace, PeakMB float64
			Faults              int
		}
		if err := json.Unmarshal(out, &m); err != nil {
			return err
		}
		row := []string{build[0], fmt.Sprintf("%.0f %%", 100*m.Share), figure(m.Pace) + "× real time", fmt.Sprint(m.Faults), fmt.Sprintf("%.0f MB", m.PeakMB)}
		if m.Missing != "" {
			row = []string{build[0], missing(m.Missing).Error(), "", "", ""}
		}
		b.radios = append(b.radios, row)
	}
	return nil
}
