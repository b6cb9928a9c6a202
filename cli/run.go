package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

// resultsVersion is the version of what run --json prints.
const resultsVersion = 1

func init() { addCommand(newRunCommand) }

type runCommand struct {
	flowFlags
	json, stats bool
	save, at    []string
	view        liveView
}

func newRunCommand() *cobra.Command {
	var c runCommand
	cmd := &cobra.Command{
		Use:   "run FLOW",
		Short: "Run a flowgraph and print its results",
		Long: `Run a flowgraph and print what its blocks report.

Results go to standard output, or to standard error if a block writes samples
there. Ctrl-C stops the sources, lets the rest drain and prints the results so
far. The exit code is 0 for success, 1 for a failed run, and 2 for a wrong
flowgraph or call.`,
		Example: `  smflow run loopback --set snr_db=21 --set detector=c-ml
  smflow run rx_file --set in=rx0.cf32,rx1.cf32 --json
  smflow run loopback --at 0.5:snr_db=15 --at 1:snr_db=10
  smflow run symbols --save mapper=sent.npz --save channel=observed.mat`,
		Args: oneFlow,
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd, args[0]) },
	}
	c.bind(cmd)
	cmd.Flags().BoolVar(&c.json, "json", false, "print the results as JSON")
	cmd.Flags().BoolVar(&c.stats, "stats", false, "also print each block's throughput, busy share and waits")
	cmd.Flags().StringArrayVar(&c.save, "save", nil, "write a block's output to a .npz, .mat, .csv or .npy file, as `BLOCK[.PORT]=FILE`; may be repeated")
	cmd.Flags().StringArrayVar(&c.at, "at", nil, "change a setting at that time of the signal, as `SECONDS:NAME=VALUE`; may be repeated")
	c.view.bind(cmd)
	return cmd
}

func (c *runCommand) run(cmd *cobra.Command, name string) (err error) {
	file, flow, err := c.build(cmd, name)
	if err != nil {
		c.view.showUnbuilt(name, err)
		return err
	}
	if err := c.view.start(cmd, file, flow); err != nil {
		return err
	}
	defer func() { c.view.finish(cmd, err) }()
	err = flow.Run(cmd.Context())
	g := flow.Graph
	// A failed run may still have something to tell, such as how far it got.
	if errors.As(err, new(flowfile.Faults)) || err != nil && len(g.Reports()) == 0 {
		return err
	}
	out := cmd.OutOrStdout()
	if slices.Contains(g.Needs().Writes, "-") {
		out = cmd.ErrOrStderr()
	}
	if c.json {
		return errors.Join(err, c.printJSON(out, flow, cmd.Context().Err() != nil, err))
	}
	return errors.Join(err, c.printText(out, g))
}

func (c *runCommand) build(cmd *cobra.Command, name string) (*flowfile.File, *flowfile.Flow, error) {
	file, config, err := c.load(cmd, name)
	if err != nil {
		return nil, nil, err
	}
	config.Options.Note = func(block, text string) {
		printNote(cmd.ErrOrStderr(), block, text)
		c.view.note(block, text)
	}
	config.Options.Live = c.view.control
	for _, flag := range c.save {
		sink, err := sinkOf(flag)
		if err != nil {
			return nil, nil, err
		}
		config.Sinks = append(config.Sinks, sink)
	}
	flow, err := file.Build(config)
	if err == nil && isPart(file) {
		err = flow.Run(cmd.Context()) // which explains that it cannot
	}
	if err == nil {
		err = schedule(flow, c.at)
	}
	return file, flow, err
}

func (c *runCommand) printJSON(w io.Writer, flow *flowfile.Flow, interrupted bool, failure error) error {
	output := struct {
		Version     int                `json:"version"`
		Vars        map[string]any     `json:"vars"`
		Results     map[string]any     `json:"results"`
		Findings    []graph.Finding    `json:"findings"`
		Changes     []graph.Change     `json:"changes"`
		Measures    map[string]float64 `json:"measures,omitempty"`
		Stats       []blockStats       `json:"stats,omitempty"`
		Interrupted bool               `json:"interrupted,omitempty"`
		Error       string             `json:"error,omitempty"`
	}{Version: resultsVersion, Vars: flow.Vars, Results: map[string]any{}, Findings: flow.Graph.Findings(), Interrupted: interrupted}
	output.Changes, output.Measures = append([]graph.Change{}, flow.Graph.Changes()...), map[string]float64{}
	for _, reading := range flow.Graph.Readings() {
		if value, ok := reading.Value(); ok {
			output.Measures[reading.Block+"."+reading.Name] = value
		}
	}
	for _, report := range flow.Graph.Reports() {
		// A block that only diagnoses speaks through the findings.
		if _, diagnoses := report.Value.(graph.Diagnosis); !diagnoses || report.Value.String() != "" {
			output.Results[report.Block] = encodable(report.Value)
		}
	}
	if c.stats {
		output.Stats = statsOf(flow.Graph)
	}
	if failure != nil {
		output.Error = failure.Error()
	}
	return writeJSON(w, output)
}

func (c *runCommand) printText(w io.Writer, g *graph.Graph) error {
	var text strings.Builder
	text.WriteString(changesText(g.Changes()))
	for _, report := range g.Reports() {
		switch body := strings.TrimRight(report.Value.String(), "\n"); {
		case strings.Contains(body, "\n"):
			fmt.Fprintf(&text, "%s:\n%s\n", report.Block, indent(body, "  "))
		case body != "":
			fmt.Fprintf(&text, "%s: %s\n", report.Block, body)
		}
	}
	text.WriteString(measuresText(g))
	for _, finding := range g.Findings() {
		fmt.Fprintf(&text, "finding (%s): %s\n", finding.Code, strings.ReplaceAll(finding.Text, "\n", "\n  "))
	}
	if c.stats {
		if text.Len() > 0 {
			text.WriteString("\n")
		}
		text.WriteString(statsTable(statsOf(g)))
	}
	return writeText(w, text.String())
}

// changesText names only the first and the last changes where a slider or an automatic gain made many.
func changesText(changes []graph.Change) string {
	const shownAtEachEnd = 10
	var text strings.Builder
	for i, c := range changes {
		if i < shownAtEachEnd || i >= len(changes)-shownAtEachEnd {
			fmt.Fprintf(&text, "change at %g s: %s = %s\n", c.Time, c.Name, c.Value)
		} else if i == shownAtEachEnd {
			fmt.Fprintf(&text, "(%d more changes, which --json lists)\n", len(changes)-2*shownAtEachEnd)
		}
	}
	return text.String()
}

// measuresText leaves out the blocks that have a result of their own to speak through.
func measuresText(g *graph.Graph) string {
	var text strings.Builder
	for _, reading := range g.Readings() {
		hasResult := slices.ContainsFunc(g.Reports(), func(r graph.Report) bool { return r.Block == reading.Block })
		if value, ok := reading.Value(); ok && !hasResult {
			fmt.Fprintf(&text, "%s.%s: %.6g\n", reading.Block, reading.Name, value)
		}
	}
	return text.String()
}
