// Command bench runs smflow beside its peers, on the same input, and prints the
// ratios as Markdown. From anywhere in the source tree:
//
//	go run ./internal/dev/bench
//
// With -older it also runs an earlier build of smflow beside the present one.
// It builds the smflow binary and times whole runs of it, start-up included.
// Peers time only their own inner work. A peer that is not installed is reported
// and left out. docs/performance.md gives the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
)

// A part is a piece of the benchmark that can be run alone.
type part struct {
	name string
	run  func(*bench) error
}

// The parts that work in this process come last, since a child's peak memory is
// never less than its parent's. Other files may append theirs.
var parts = []part{
	{"receiver", (*bench).receiver},
	{"formats", (*bench).formats},
	{"loopback", (*bench).loopback},
	{"symbols", (*bench).symbols},
	{"detectors", (*bench).detectors},
	{"alphabets", (*bench).alphabets},
	{"chain", (*bench).chain},
	{"usrp", (*bench).usrp},
	{"scaling", (*bench).scaling},
	{"filter", (*bench).filter},
	{"coding", (*bench).coding},
	{"detection", (*bench).detection},
	{"cores", (*bench).cores},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out, progress io.Writer) (err error) {
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	b := &bench{ctx: ctx}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(progress)
	flags.IntVar(&b.rounds, "rounds", 3, "runs of each program; the median counts")
	flags.Float64Var(&b.size, "size", 1, "multiplies every input; 1 needs about 1 GB of temporary files")
	flags.StringVar(&b.buffers, "buffers", "32768,65536,262144,1048576", "the buffer sizes to try in GNU Radio, in items")
	flags.StringVar(&b.older, "older", "", "the binary of an earlier build, to compare with")
	only := flags.String("only", strings.Join(names, ","), "the parts to run")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if b.rounds < 1 || !(b.size >= 0.001 && b.size <= 100) || flags.NArg() > 0 {
		return errors.New("give only flags: -rounds of at least 1, -size from 0.001 to 100, -older and -only")
	}
	chosen := strings.Split(*only, ",")
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return fmt.Errorf("-only: no part is called %q; choose from %s", name, strings.Join(names, ", "))
		}
	}
	if b.older != "" {
		if b.older, err = filepath.Abs(b.older); err == nil {
			_, err = exec.LookPath(b.older)
		}
		if err != nil {
			return fmt.Errorf("-older needs a smflow binary: %w", err)
		}
	}

	if b.dir, err = os.MkdirTemp("", "smflow-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	if err := b.prepare(); err != nil {
		return err
	}
	for _, p := range parts {
		if slices.Contains(chosen, p.name) {
			fmt.Fprintf(progress, "measuring %s\n", p.name)
			if err := p.run(b); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
		}
	}
	_, err = io.WriteString(out, b.markdown())
	return err
}
