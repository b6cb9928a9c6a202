package cli

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/hw/sim"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/experiment"
	"github.com/smflow/smflow/internal/study/sweep"
	"github.com/smflow/smflow/internal/ui/report"
)

// simulatedGains are the steps taken unasked, which only a simulated radio is.
const simulatedGains = "0:2:24"

func init() { addCommand(newExperimentCommand) }

type experimentCommand struct {
	flowFlags
	outputs  sweepOutputs
	gains    string
	binWidth float64
}

func newExperimentCommand() *cobra.Command {
	var c experimentCommand
	cmd := &cobra.Command{
		Use:   "experiment [FLOW]",
		Short: "Repeat the paper's experiment on radios",
		Long: `Step the transmit gain, send the flowgraph's frames at each step, and detect the
same samples by ED-ML and by C-ML. The error rates are grouped by step and by each
frame's measured SNR, and drawn beside simulated ones.

FLOW is usrp_link, or your own copy of it. Without -o the result goes to
experiment.png and experiment.json, or to experiment-2 and so on if those exist.
After Ctrl-C or a failure, what has been measured is still written. Neither that
nor a real radio's result costs an earlier file: it is kept with .old in its name.`,
		Example: `  smflow experiment --set tx_args=sim --set rx_args=sim
  smflow experiment bench.toml --gains 0:1:31 --set frames=10000 -o bench.pdf -o bench.csv`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd, append(args, "usrp_link")[0]) },
	}
	c.bind(cmd)
	flags := cmd.Flags()
	flags.StringVar(&c.gains, "gains", "", "transmit gains in dB, as `FROM:STEP:TO` or a list; required with a real radio")
	flags.Float64Var(&c.binWidth, "bin", 2, "width of an SNR bin in dB")
	flags.StringArrayVarP(&c.outputs.files, "output", "o", nil,
		"write the result to `FILE`: .csv, a figure as .svg, .pdf or .png, or else JSON; may be repeated")
	flags.BoolVar(&c.outputs.json, "json", false, "print JSON in place of the tables")
	return cmd
}

func (c *experimentCommand) run(cmd *cobra.Command, name string) error {
	plan, err := c.plan(cmd, name)
	if err != nil {
		return err
	}
	measured, err := plan.Run(cmd.Context())
	if len(measured.Bins) == 0 {
		return err
	}
	for _, path := range c.outputs.files {
		content, failure := encodeExperiment(measured, path)
		if failure == nil && (measured.Incomplete || !sim.Named(measured.RXArgs)) {
			failure = keepEarlier(cmd, path)
		}
		if failure == nil {
			failure = files.Write(path, content)
		}
		if err = errors.Join(err, failure); failure == nil {
			fmt.Fprintln(cmd.ErrOrStderr(), "wrote", path)
		}
	}
	if c.outputs.json {
		return errors.Join(err, writeJSON(cmd.OutOrStdout(), measured))
	}
	steps, bins := measured.Tables()
	return errors.Join(err, writeText(cmd.OutOrStdout(), "By gain:\n"+columns(steps)+"\nBy each frame's SNR:\n"+columns(bins)+"\n"+measured.Legend()))
}

// plan checks all that it can before anything is transmitted.
func (c *experimentCommand) plan(cmd *cobra.Command, name string) (plan experiment.Plan, err error) {
	if !(c.binWidth >= 0.1 && c.binWidth <= 100) {
		return plan, usagef("--bin %g: give 0.1 to 100 dB", c.binWidth)
	}
	gains := c.gains
	if gains == "" {
		gains = simulatedGains
	}
	points, err := sweep.Grid(experiment.GainVariable + "=" + gains)
	if err != nil {
		return plan, usagef("--gains %s: %w", gains, errors.Unwrap(err))
	}
	for _, point := range points {
		plan.Gains = append(plan.Gains, point[0].Value)
	}
	if plan.File, plan.Config, err = c.load(cmd, name); err != nil {
		return plan, err
	}
	show, noted := plan.Config.Options.Note, map[string]bool{}
	plan.Config.Options.Note = func(block, text string) { // every step would repeat the first's
		if !noted[text] {
			noted[text] = true
			show(block, text)
		}
	}
	plan.BinWidth, plan.Stepped = c.binWidth, func(s experiment.Step) { fmt.Fprintln(cmd.ErrOrStderr(), s) }
	if slices.ContainsFunc(plan.Config.Set, func(s flowfile.Setting) bool { return s.Name == experiment.GainVariable }) {
		return plan, usagef("the experiment steps %s itself: give its values with --gains, not --set", experiment.GainVariable)
	}
	uses, err := plan.Check()
	switch {
	case err != nil:
		return plan, err
	case uses.TXArgs == "" || uses.RXArgs == "":
		return plan, usagef("name the radios with --set tx_args=ARGS --set rx_args=ARGS; ARGS may be sim")
	case c.gains == "" && !sim.Named(uses.TXArgs):
		return plan, usagef("say how far to raise the transmit gain, as in --gains 0:2:20; the paper goes to 31 dB, which is full power")
	}
	if len(c.outputs.files) == 0 {
		c.outputs.files = unusedNames("experiment", ".png", ".json")
	}
	if err := c.outputs.checkFiles(append(uses.Files, name), ""); err != nil {
		return plan, usageError{err}
	}
	if sim.Named(uses.RXArgs) {
		printNote(cmd.ErrOrStderr(), "", fmt.Sprintf("the receiver is simulated, as %q", uses.RXArgs))
	}
	return plan, nil
}

// keepEarlier copies the result that path may hold to an unused name.
func keepEarlier(cmd *cobra.Command, path string) error {
	info, err := os.Stat(path)
	if err != nil || !isStorable(path) || info.Size() == 0 {
		return nil
	}
	extension := filepath.Ext(path)
	aside := unusedNames(strings.TrimSuffix(path, extension)+".old", extension)[0]
	earlier, err := os.ReadFile(path)
	if err == nil {
		err = os.WriteFile(aside, earlier, info.Mode().Perm())
	}
	if err != nil {
		return fmt.Errorf("%s is left as it was, since no copy of it can be kept: %w", path, err)
	}
	printNote(cmd.ErrOrStderr(), "", fmt.Sprintf("the earlier %s is kept as %s", path, aside))
	return nil
}

// unusedNames numbers stem until no extension gives a file that exists, since
// a measurement cannot be made again.
func unusedNames(stem string, extensions ...string) []string {
	for n, numbered := 2, stem; ; n, numbered = n+1, fmt.Sprintf("%s-%d", stem, n) {
		var names []string
		for _, extension := range extensions {
			if _, err := os.Lstat(numbered + extension); err != nil {
				names = append(names, numbered+extension)
			}
		}
		if len(names) == len(extensions) {
			return names
		}
	}
}

func encodeExperiment(measured *experiment.Result, path string) ([]byte, error) {
	if format, err := report.FormatOf(path); err == nil {
		return measured.Figure().Render(format)
	}
	if isCSV(path) {
		return measured.CSV(), nil
	}
	var text bytes.Buffer
	err := writeJSON(&text, measured)
	return text.Bytes(), err
}
