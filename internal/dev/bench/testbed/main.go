//go:build linux

// Testbed is the part of the benchmark that needs a network namespace. It runs
// usrp_tx and usrp_rx on the emulated N210s, and prints what the receiver cost.
//
//	testbed TRANSMITTING_SMFLOW RECEIVING_SMFLOW FRAMES
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/smflow/smflow/blocks/radio"
	"github.com/smflow/smflow/internal/dev/n210"
)

const rate = 12.5e6

type cost struct {
	Missing string
	Share   float64 // of one core, while frames arrive
	Pace    float64 // seconds on the air for each on the wall
	PeakMB  float64
	Faults  int64
}

func main() {
	if len(os.Args) != 4 {
		log.Fatal("testbed is run by the benchmark")
	}
	c, err := measure(os.Args[1], os.Args[2], os.Args[3])
	if errors.Is(err, n210.ErrSmallBuffer) {
		c.Missing = "root, or a larger net.core.rmem_max"
	} else if err != nil && strings.Contains(err.Error(), "need the UHD library") {
		c.Missing = "libuhd"
	} else if err != nil {
		log.Fatal(err)
	}
	if err := json.NewEncoder(os.Stdout).Encode(c); err != nil {
		log.Fatal(err)
	}
}

// process is a run of smflow on a pair of radios.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
	ended          chan error
}

// start returns when the process's radios are on the air.
func start(ctx context.Context, pair *n210.Pair, binary, end, frames string) (*process, error) {
	p := &process{ended: make(chan error, 1), Cmd: exec.CommandContext(ctx, binary, "run", "usrp_"+end, "--json",
		"--set", end+"_args="+pair.Args(), "--set", "frames="+frames, "--set", end+"_radio.start_delay=0.2")}
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	if err := p.Start(); err != nil {
		return nil, err
	}
	go func() { p.ended <- p.Wait() }()
	for pair.Samples() == 0 {
		select {
		case err := <-p.ended:
			return nil, fmt.Errorf("usrp_%s: %w\n%s", end, err, &p.stderr)
		case <-time.After(5 * time.Millisecond):
		}
	}
	return p, nil
}

// cpuSeconds returns the user and system time so far, which Linux gives in hundredths.
func (p *process) cpuSeconds() (sum float64) {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Process.Pid)) // if it has ended, Wait tells why
	if fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:])); len(fields) > 12 {
		for _, field := range fields[11:13] {
			hundredths, _ := strconv.ParseFloat(field, 64)
			sum += hundredths / 100
		}
	}
	return sum
}

func measure(transmitter, receiver, frames string) (c cost, err error) {
	bench, err := n210.Start(n210.Faults{}, n210.Faults{})
	if err != nil {
		return c, err
	}
	ctx, kill := context.WithCancel(context.Background())
	defer kill()
	rx, err := start(ctx, bench.RX, receiver, "rx", "0")
	if err != nil {
		return c, err
	}
	tx, err := start(ctx, bench.TX, transmitter, "tx", frames)
	if err != nil {
		return c, err
	}
	// Silence costs less than frames, so only the burst is timed.
	began, heard, cpu := time.Now(), bench.RX.Samples(), rx.cpuSeconds()
	for !bench.TX.Idle() && len(tx.ended) == 0 {
		time.Sleep(10 * time.Millisecond)
	}
	onAir := float64(max(1, bench.RX.Samples()-heard)) / rate
	c.Share, c.Pace = (rx.cpuSeconds()-cpu)/onAir, onAir/time.Since(began).Seconds()
	if err := errors.Join(<-tx.ended, rx.Process.Signal(os.Interrupt), <-rx.ended, bench.Close()); err != nil {
		return c, fmt.Errorf("%w\n%s%s", err, &tx.stderr, &rx.stderr)
	}
	var report struct {
		Results struct {
			Radio radio.Status `json:"rx_radio"`
			BER   struct {
				Found float64 `json:"frames_found"`
			}
		}
	}
	if err := json.Unmarshal(rx.stdout.Bytes(), &report); err != nil {
		return c, err
	}
	if sent, _ := strconv.ParseFloat(frames, 64); report.Results.BER.Found < 0.99*sent {
		return c, fmt.Errorf("usrp_rx found only %.0f of %s frames", report.Results.BER.Found, frames)
	}
	c.Faults, c.PeakMB = report.Results.Radio.Faults(), float64(rx.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*1024/1e6
	return c, nil
}
