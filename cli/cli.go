// Package cli is smflow's command line. A program that registers blocks of its
// own with flowfile.Register and then calls [Main] has every command of smflow,
// with those blocks beside the stock ones.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/provenance"
)

const (
	exitFailed      = 1
	exitWrongCall   = 2
	exitInterrupted = 130 // what a shell reports for SIGINT
)

// signalEcho is how long a repeated signal still counts as the first: timeout(1)
// sends one to its child, and then one to the child's whole group.
const signalEcho = 200 * time.Millisecond

// Main runs the process's command line and exits. The first Ctrl-C or SIGTERM
// lets a run drain and report; a second exits at once.
func Main() {
	ctx, drain := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	// A closed pipe then fails a write, and the run still ends in order and writes its files.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	go func() {
		<-signals
		drain()
		time.Sleep(signalEcho)
		for len(signals) > 0 {
			<-signals
		}
		fmt.Fprintln(os.Stderr, "\nsmflow: finishing; press Ctrl-C again to stop at once")
		awaitSignalOrSlowScan(signals)
		os.Exit(exitInterrupted)
	}()
	os.Exit(Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// awaitSignalOrSlowScan also returns while a large input is scanned, since nothing can drain yet.
func awaitSignalOrSlowScan(signals <-chan os.Signal) {
	const poll = 100 * time.Millisecond
	for !files.InSlowScan() {
		select {
		case <-signals:
			return
		case <-time.After(poll):
		}
	}
}

// Run carries out one command line, given without the program's name, and
// returns its exit code: 0 for success, 1 for a failed run, 2 for a wrong
// flowgraph or call. Cancelling ctx acts as Ctrl-C does. stdin may be nil.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	if stdin == nil {
		stdin = strings.NewReader("")
	}
	// A file stays a file, so that commands can tell whether it is a terminal.
	if _, isFile := stderr.(*os.File); !isFile {
		stderr = &lockedWriter{w: stderr}
	}
	root := newRootCommand()
	root.SetArgs(append([]string{}, args...)) // given nil, cobra would read os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	refuseUnknownTopics(root)
	understood := false
	beforeEachCommand(root, func() { understood = true })
	cmd, err := root.ExecuteContextC(files.WithStandard(ctx, stdin, stdout, stderr))
	switch {
	case err == nil:
		return 0
	case !understood:
		fmt.Fprintf(stderr, "smflow: %s\nSee '%s --help'.\n", strings.TrimSpace(err.Error()), cmd.CommandPath())
		return exitWrongCall
	}
	return reportError(stderr, err)
}

func reportError(stderr io.Writer, err error) int {
	var faults flowfile.Faults
	if errors.As(err, &faults) && faults.Error() == err.Error() && (len(faults) > 1 || faults[0].File != "") {
		// Unprefixed, file:line is what editors can jump to.
		fmt.Fprintln(stderr, err)
		if len(faults) > 1 {
			fmt.Fprintf(stderr, "smflow: %d faults\n", len(faults))
		}
		return exitWrongCall
	}
	fmt.Fprintln(stderr, "smflow:", err)
	if faults != nil || errors.As(err, new(graph.Faults)) || errors.As(err, new(usageError)) {
		return exitWrongCall
	}
	return exitFailed
}

// commands has a constructor for each command, so that every Run gets flags of
// its own.
var commands []func() *cobra.Command

// addCommand is for the init function of a command's file.
func addCommand(newCommand func() *cobra.Command) { commands = append(commands, newCommand) }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "smflow",
		Short: "Simulate, send and receive spatial modulation with energy detection",
		Long: `smflow simulates, sends and receives spatial modulation with energy detection.

A flowgraph is a TOML file that connects blocks. FLOW, wherever a command takes
it, is the path of such a file or the name of a shipped one.`,
		Example: `  smflow list
  smflow run loopback --set snr_db=21
  smflow new mine --from loopback`,
		Version:       provenance.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(explainFlag)
	for _, newCommand := range commands {
		cmd := newCommand()
		completeSettingFlags(cmd)
		root.AddCommand(cmd)
	}
	return root
}

// beforeEachCommand tells the errors of a command's own work from those that
// cobra finds in its arguments, which have no type to know them by.
func beforeEachCommand(cmd *cobra.Command, call func()) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			call()
			return run(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		beforeEachCommand(sub, call)
	}
}

// lockedWriter lets blocks and progress displays share a stream.
type lockedWriter struct {
	mu sync.Mutex
	w  io.Writer
}

func (l *lockedWriter) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.w.Write(p)
}
