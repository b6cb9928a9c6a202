//go:build linux

// Soak runs usrp_tx and usrp_rx in real time, as two processes, through libuhd
// and the simulated USRP. It reports the receiver's faults, memory and share of
// a core, and fails if one misses its target. It needs Linux.
//
//	go run ./internal/dev/uhdsim/soak -duration 10m
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/smflow/smflow/blocks/radio"
	"github.com/smflow/smflow/internal/dev/uhdsim"
)

const (
	readings = 20
	// The targets: the receiver's share of one core, and how much its memory
	// may grow from the first half of the run to the second.
	maxShare  = 0.25
	maxGrowth = 0.1
	// A run counts if frames fill minAirtime of it, and only the transmitter's
	// own faults lose any.
	minAirtime     = 0.95
	framesPerFault = 3
)

func main() {
	duration := flag.Duration("duration", 10*time.Minute, "how long to transmit")
	flag.Parse()
	if *duration < time.Second {
		fmt.Fprintln(os.Stderr, "soak: give a -duration of 1s or more")
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := soak(ctx, *duration)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "soak:", err)
		os.Exit(1)
	}
}

// process is one smflow run.
type process struct {
	*exec.Cmd
	stdout  bytes.Buffer
	Results struct {
		TX  radio.Status `json:"tx_radio"`
		RX  radio.Status `json:"rx_radio"`
		BER struct {
			Found        int64 `json:"frames_found"`
			Lost         int64 `json:"frames_lost"`
			Symbols      int64 `json:"symbols"`
			SymbolErrors int64 `json:"symbol_errors"`
		}
	}
}

func start(module, binary, flow, setting string) (*process, error) {
	p := &process{Cmd: uhdsim.Command(module, binary, "run", flow, "--json", "--set", "rate=12.5e6", "--set", "frames=0", "--set", setting)}
	p.Stdout, p.Stderr = &p.stdout, os.Stderr
	return p, p.Start()
}

// finish interrupts the run, unless it has been, and reads its results.
func (p *process) finish() error {
	if p.ProcessState != nil {
		return nil
	}
	if err := errors.Join(p.Process.Signal(os.Interrupt), p.Wait()); err != nil {
		return fmt.Errorf("%s: %w", strings.Join(p.Args, " "), err)
	}
	return json.Unmarshal(p.stdout.Bytes(), p)
}

// fillQueues halts the process for a third of what its socket buffer holds.
// Catching up fills its queues, so that a later hiccup is not taken for a leak.
func (p *process) fillQueues() error {
	if err := p.Process.Signal(syscall.SIGSTOP); err != nil {
		return err
	}
	time.Sleep(time.Second / 3)
	return p.Process.Signal(syscall.SIGCONT)
}

func (p *process) cpu() float64 {
	return (p.ProcessState.UserTime() + p.ProcessState.SystemTime()).Seconds()
}

func soak(ctx context.Context, duration time.Duration) (err error) {
	module, err := uhdsim.Build()
	if err != nil {
		return err
	}
	work, err := os.MkdirTemp("", "soak")
	if err != nil {
		return err
	}
	// In a file on disk, the air would be written back all the time.
	air := filepath.Join("/dev/shm", "smflow-"+filepath.Base(work))
	defer func() { err = errors.Join(err, os.RemoveAll(work), os.RemoveAll(air)) }()
	binary, log := filepath.Join(work, "smflow"), filepath.Join(work, "log")
	if output, err := exec.Command("go", "build", "-o", binary, "github.com/smflow/smflow/cmd/smflow").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	args := uhdsim.Args + ",realtime,air=" + air + ",log=" + log

	rx, err := start(module, binary, "usrp_rx", "rx_args="+args)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rx.finish()) }()
	tx, err := start(module, binary, "usrp_tx", "tx_args="+args)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, tx.finish()) }()
	if err := awaitStreams(log); err != nil {
		return err
	}
	if err := rx.fillQueues(); err != nil {
		return err
	}
	memory, err := watchMemory(ctx, rx.Process.Pid, duration)
	if err := errors.Join(err, tx.finish(), rx.finish()); err != nil {
		return err
	}
	device, err := numberAfter(log, "receiver cpu")
	if err != nil {
		return err
	}
	return judge(tx, rx, duration, device, memory)
}

func awaitStreams(log string) error {
	for range 300 {
		text, _ := os.ReadFile(log) // it appears with the first event
		if bytes.Contains(text, []byte("stream start")) && bytes.Contains(text, []byte("burst start")) {
			return nil
		}
		time.Sleep(100 * time.Millisecond)
	}
	return errors.New("the radios did not start")
}

// watchMemory returns the process's own resident megabytes at even intervals,
// which leave out mapped files such as the air.
func watchMemory(ctx context.Context, pid int, duration time.Duration) ([]float64, error) {
	var memory []float64
	fmt.Println("seconds  receiver's memory (MB)")
	for i := range time.Duration(readings) {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(duration / readings):
		}
		kilobytes, err := numberAfter(fmt.Sprintf("/proc/%d/status", pid), "RssAnon:")
		if err != nil {
			return nil, err
		}
		memory = append(memory, kilobytes*1024/1e6)
		fmt.Printf("%7.1f  %.1f\n", (duration * (i + 1) / readings).Seconds(), memory[i])
	}
	return memory, nil
}

func numberAfter(path, label string) (float64, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(text), label)
	if words := strings.Fields(rest); len(words) > 0 {
		return strconv.ParseFloat(words[0], 64)
	}
	return 0, fmt.Errorf("%s lacks %q", path, label)
}

func judge(tx, rx *process, duration time.Duration, deviceCPU float64, memory []float64) error {
	sent, heard, counts := tx.Results.TX, rx.Results.RX, rx.Results.BER
	seconds := float64(heard.Samples) / heard.Rate
	share := (rx.cpu() - deviceCPU) / seconds
	early, late := slices.Max(memory[:readings/2]), slices.Max(memory[readings/2:])
	fmt.Printf("\ntransmitter  %v\nreceiver     %v\n", sent, heard)
	fmt.Printf("frames       %d found, %d lost; %d errors in %d symbols\n", counts.Found, counts.Lost, counts.SymbolErrors, counts.Symbols)
	fmt.Printf("overflows    %d\n", heard.Overflows)
	fmt.Printf("memory       at most %.1f MB in the first half, %.1f MB in the second\n", early, late)
	fmt.Printf("one core     receiver %.1f %%; its simulated device %.1f %%; transmitter with its device %.1f %%\n",
		100*share, 100*deviceCPU/seconds, 100*tx.cpu()*sent.Rate/float64(sent.Samples))
	var missed []error
	for _, target := range []struct {
		met       bool
		otherwise string
	}{
		{heard.Faults() == 0, "the receiver had faults"},
		// Silence is cheaper to receive than frames, and would flatter the share.
		{counts.Found > 0 && float64(sent.Samples) >= minAirtime*duration.Seconds()*sent.Rate, "the transmitter left too much silence"},
		{counts.Lost <= framesPerFault*sent.Faults(), "frames were lost"},
		{late <= early*(1+maxGrowth), "memory grew"},
		{share < maxShare, "the receiver took a quarter of a core or more"},
	} {
		if !target.met {
			missed = append(missed, errors.New(target.otherwise))
		}
	}
	return errors.Join(missed...)
}
