package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"regexp"
	"runtime/pprof"
	"strings"
	"time"

	"github.com/smflow/smflow/cli"
)

const module = "github.com/smflow/smflow/"

// cores estimates each pipeline's speed-up on more cores than there may be here.
// Its blocks run side by side, so it can go no faster than the one goroutine that
// has the most work which no other core can take over.
func (b *bench) cores() error {
	if _, err := b.record(floatFiles, b.scaled(receiverFrames)); err != nil {
		return err
	}
	for _, c := range []struct {
		name   string
		args   []string
		serial string // where the code begins that runs on one goroutine
	}{
		{"`rx_file`", []string{"run", "rx_file", "--set", "in=" + b.path(floatFiles.paths[0]) + "," + b.path(floatFiles.paths[1])}, "blocks/"},
		{"`loopback`", strings.Fields(fmt.Sprint("run loopback --set frames=", b.scaled(loopbackFrames))), "blocks/"},
		{"`run symbols`", strings.Fields(fmt.Sprint("run symbols --set symbols=", b.scaled(1e8))), "blocks/"},
		{"`run coded`", strings.Fields(fmt.Sprint("run coded --set symbols=", b.scaled(5e6))), "blocks/"},
		// Each worker of a sweep has a whole graph.
		{"`sweep symbols`", strings.Fields(fmt.Sprintf("sweep symbols --over snr_db=%d --min-errors %d --max-symbols %[2]d", snrDB, b.scaled(1e8))), "cli.Run"},
	} {
		traces, err := b.profile(c.args)
		if err != nil {
			return err
		}
		name, share := busiest(traces, module+c.serial)
		on := func(cores float64) string { return figure(min(cores, 1/share)) + "×" }
		b.speedUps = append(b.speedUps, []string{c.name, "`" + name + "`", fmt.Sprintf("%.0f %%", 100*share), on(8), on(16)})
	}
	return nil
}

// profile repeats a command in this process for some seconds, and returns the
// stacks in which the processor's time was spent.
func (b *bench) profile(args []string) (string, error) {
	var samples, stderr bytes.Buffer
	if err := pprof.StartCPUProfile(&samples); err != nil {
		return "", err
	}
	code := 0
	for start := time.Now(); code == 0 && b.ctx.Err() == nil && time.Since(start).Seconds() < 3*b.size; {
		code = cli.Run(b.ctx, args, nil, io.Discard, &stderr)
	}
	if pprof.StopCPUProfile(); code != 0 {
		return "", fmt.Errorf("smflow %s: %s", strings.Join(args, " "), &stderr)
	}
	err := os.WriteFile(b.path("cpu.prof"), samples.Bytes(), 0o644)
	traces, _, failure := b.execute("go", "tool", "pprof", "-traces", "cpu.prof")
	return string(traces), errors.Join(err, failure)
}

var (
	traceRule = regexp.MustCompile(`(?m)^-+\+-+\n`)
	// sharedJob is the frame of work that graph.Parallel may give to any core.
	sharedJob = regexp.MustCompile(`graph\.\(\*job\[.*\]\)\.run`)
)

// busiest groups the stacks by their outermost function whose name has the
// prefix, and returns the group with the largest share of all the time.
func busiest(traces, prefix string) (name string, share float64) {
	spent, total := map[string]time.Duration{}, time.Duration(0)
	name = "none"
	for _, trace := range traceRule.Split(traces, -1)[1:] {
		words := strings.Fields(trace)
		if len(words) == 0 {
			continue
		}
		took, _ := time.ParseDuration(words[0])
		total += took
		if outermost := strings.LastIndex(trace, prefix); outermost >= 0 && !sharedJob.MatchString(trace) {
			function := path.Base(strings.Fields(trace[outermost:])[0])
			if spent[function] += took; spent[function] > spent[name] {
				name = function
			}
		}
	}
	return name, float64(spent[name]) / float64(max(1, total))
}
