package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/figure"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
	"github.com/smflow/smflow/internal/ui/report"
)

func init() { addCommand(newPlotCommand) }

type plotCommand struct {
	plot         figure.Plot
	outputs      sweepOutputs
	rate, theory string
}

func newPlotCommand() *cobra.Command {
	var c plotCommand
	cmd := &cobra.Command{
		Use:   "plot RESULT...",
		Short: "Draw the results of sweeps",
		Long: `Draw the error rates in one or more JSON or CSV files from sweep, with their 95 %
intervals, and print each curve's fitted diversity order.

Over Rayleigh fading, curves from JSON get the theory of the ideal link as a
broken line: the asymptote for ed-ml and ed-ml-exact, and the union bound for
c-ml. --theory paper adds the paper's equation (30).`,
		Example: `  smflow plot ser.json -o ser.pdf
  smflow plot ideal.json link.json --label ideal --label "waveform link" --rate bit -o ber.svg`,
		Args: func(_ *cobra.Command, results []string) error {
			if len(results) == 0 {
				return errors.New("name a file that smflow sweep -o wrote")
			}
			return nil
		},
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&c.outputs.files, "output", "o", nil, "write the figure to `FILE`, ending in .svg, .pdf or .png; may be repeated (default: the first result's name, with .svg)")
	flags.StringVar(&c.plot.X, "x", "", "the `VARIABLE` along the axis (default: the SNR, or else the first one swept)")
	flags.StringVar(&c.rate, "rate", "detectable", "the `KIND` of errors: detectable, symbol, level or bit")
	flags.StringVar(&c.theory, "theory", "auto", "`WHICH` theory to overlay: auto, paper or none")
	flags.StringVar(&c.plot.Title, "title", "", "the `TEXT` above the figure (default: the variables that the curves share)")
	flags.StringArrayVar(&c.plot.Labels, "label", nil, "a result's `NAME` in the legend; give one for each, in order")
	return cmd
}

func (c *plotCommand) run(cmd *cobra.Command, paths []string) error {
	c.plot.Note = func(text string) { printNote(cmd.ErrOrStderr(), "", text) }
	if err := c.prepare(paths); err != nil {
		return usageError{err}
	}
	drawing, err := c.plot.Figure()
	if err != nil {
		return usageError{err}
	}
	for _, path := range c.outputs.files {
		format, _ := report.FormatOf(path)
		picture, err := drawing.Render(format)
		if err == nil {
			err = files.Write(path, picture)
		}
		if err != nil {
			return err
		}
		fmt.Fprintln(cmd.ErrOrStderr(), "wrote", path)
	}
	var text strings.Builder
	for i, swept := range c.plot.Results {
		for _, line := range swept.FitLines(c.plot.Rate) {
			if len(paths) > 1 {
				line = paths[i] + ": " + line
			}
			text.WriteString(line + "\n")
		}
	}
	return writeText(cmd.OutOrStdout(), text.String())
}

func (c *plotCommand) prepare(paths []string) error {
	var known bool
	if c.plot.Rate, known = result.KindNamed(c.rate); !known {
		return fmt.Errorf("--rate %s: use detectable, symbol, level or bit", c.rate)
	}
	overlays := map[string]figure.Overlay{"auto": figure.ClosedForms, "paper": figure.WithPaper, "none": figure.NoTheory}
	if c.plot.Theory, known = overlays[c.theory]; !known {
		return fmt.Errorf("--theory %s: use auto, paper or none", c.theory)
	}
	if c.plot.Labelled = len(c.plot.Labels) > 0; c.plot.Labelled && len(c.plot.Labels) != len(paths) {
		return fmt.Errorf("there are %d of --label for %d results; give one for each", len(c.plot.Labels), len(paths))
	}
	stem := func(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }
	for _, path := range paths {
		swept, err := sweep.Read(path)
		if err != nil {
			return err
		}
		if swept.Incomplete {
			c.plot.Note(path + " is of an unfinished sweep")
		}
		if c.plot.Results = append(c.plot.Results, swept); !c.plot.Labelled {
			c.plot.Labels = append(c.plot.Labels, stem(path))
		}
	}
	if len(c.outputs.files) == 0 {
		c.outputs.files = []string{stem(paths[0]) + ".svg"}
	}
	for _, path := range c.outputs.files {
		if _, err := report.FormatOf(path); err != nil {
			return err
		}
	}
	return c.outputs.checkFiles(paths, "")
}
