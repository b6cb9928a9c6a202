package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/figure"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
	"github.com/smflow/smflow/internal/ui/report"
)

func init() { addCommand(newPlotCommand) }

const rateNames = "detectable, symbol, level, bit, word, charged or frame_loss"

type plotCommand struct {
	plot         figure.Plot
	look         plotLook
	outputs      sweepOutputs
	rate, theory string
	labels       []string
}

func newPlotCommand() *cobra.Command {
	var c plotCommand
	cmd := &cobra.Command{
		Use:   "plot FILE...",
		Short: "Draw the results of sweeps, theory and curves from elsewhere",
		Long: `Draw the error rates in JSON or CSV files from sweep, with their 95 % intervals,
and print each curve's slope. A FILE may also come from smflow theory, or be a
plain CSV with a place on the axis and a rate in each row. A log from
--save ber.frames=log.csv is drawn over time.

Where theory holds, a curve from JSON gets it as a broken line: the asymptote
for ed-ml, the union bound for c-ml, or the outage limit for word errors.

In any TEXT, $N_r$ sets an italic symbol with a subscript.`,
		Example: `  smflow plot ser.json --preset ieee --ylim 1e-6:1 -o ser.pdf
  smflow plot ideal.json link.json --label ideal --label "waveform link" --rate bit -o ber.svg
  smflow plot ser.json theory.csv published.csv --x ebn0_db
  smflow plot ser.json --target ser=1e-3 --x nr`,
		Args: func(_ *cobra.Command, results []string) error {
			if len(results) == 0 {
				return errors.New("name a file that smflow sweep -o wrote")
			}
			return nil
		},
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&c.outputs.files, "output", "o", nil, "write the figure to `FILE`, ending in .svg, .pdf or .png; may be repeated (default: the first file's name, with .svg)")
	flags.StringVar(&c.plot.X, "x", "", "the `VARIABLE` or measure along the axis, such as ebn0_db (default: the SNR, or else the first one swept)")
	flags.StringVar(&c.plot.Y, "y", "", "draw this `MEASURE` in place of a rate, such as goodput; with a target, ebn0_db in place of the SNR")
	flags.Var((*targetFlag)(&c.plot.Target), "target", "draw the SNR at which each curve reaches a rate, as `KIND=RATE` (default: the sweep's own target)")
	flags.StringVar(&c.rate, "rate", "auto", "the `KIND` of errors: "+rateNames+"; auto is word on coded links, and else detectable")
	flags.StringVar(&c.theory, "theory", "auto", "`WHICH` theory to overlay: auto, paper (adds its equation 30), outage (both limits) or none")
	flags.StringArrayVar(&c.plot.Columns, "column", nil, "draw this `COLUMN` of a plain table or of theory; may be repeated")
	flags.StringArrayVar(&c.labels, "label", nil, "a file's `NAME` in the legend; give one for each, in order")
	c.look.bind(flags)
	return cmd
}

func (c *plotCommand) run(cmd *cobra.Command, paths []string) error {
	noted := map[string]bool{}
	c.plot.Note = func(text string) {
		if !noted[text] {
			noted[text] = true
			printNote(cmd.ErrOrStderr(), "", text)
		}
	}
	if err := c.look.parse(); err != nil {
		return usageError{err}
	}
	if err := c.prepare(cmd, paths); err != nil {
		return usageError{err}
	}
	drawing, err := c.plot.Figure(cmd.Context())
	if cmd.Context().Err() != nil {
		return sweep.ErrInterrupted
	} else if err != nil {
		return usageError{err}
	}
	c.look.apply(&drawing)
	if err := checkDrawing(drawing, c.plot.Note); err != nil {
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
	if drawing.Panels[0].Title == "" && drawing.Title != "" {
		text.WriteString("for the caption: " + drawing.Title + "\n")
	}
	for i, in := range c.plot.Inputs {
		if in.Result == nil {
			continue
		}
		lines := in.Result.TargetLines(cmp.Or(c.plot.Target, in.Result.Stop.Target))
		if lines == nil && c.plot.Y == "" {
			lines = in.Result.FitLines(c.plot.Rate)
		}
		for _, line := range lines {
			if len(paths) > 1 {
				line = paths[i] + ": " + line
			}
			text.WriteString(line + "\n")
		}
	}
	return writeText(cmd.OutOrStdout(), text.String())
}

// checkDrawing passes on what a reader of the figure will miss.
func checkDrawing(drawing report.Figure, note func(string)) error {
	notes, err := drawing.Check()
	for _, text := range notes {
		note(text)
	}
	return err
}

func (c *plotCommand) prepare(cmd *cobra.Command, paths []string) error {
	rate, known := result.KindNamed(c.rate)
	if !known && c.rate != "auto" {
		return fmt.Errorf("--rate %s: use %s", c.rate, rateNames)
	}
	if c.plot.Theory = figure.Overlay(slices.Index(figure.OverlayNames, c.theory)); c.plot.Theory < 0 {
		return fmt.Errorf("--theory %s: use one of %s", c.theory, strings.Join(figure.OverlayNames, ", "))
	}
	if c.plot.Labelled = len(c.labels) > 0; c.plot.Labelled && len(c.labels) != len(paths) {
		return fmt.Errorf("there are %d of --label for %d files; give one for each", len(c.labels), len(paths))
	}
	stem := func(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }
	for i, path := range paths {
		in, err := figure.Open(path)
		if err != nil {
			return err
		}
		switch namesake := func(other string) bool { return other != path && filepath.Base(stem(other)) == in.Label }; {
		case c.plot.Labelled:
			in.Label = c.labels[i]
		case slices.ContainsFunc(paths, namesake):
			in.Label = path
		}
		if in.IsTheory() && !cmd.Flags().Changed("theory") {
			c.plot.Theory = figure.NoTheory // or the same lines would come twice
		}
		c.plot.Inputs = append(c.plot.Inputs, in)
		for _, text := range in.Notes {
			c.plot.Note(result.Printable(text))
		}
		if in.Result != nil && in.Result.Incomplete {
			c.plot.Note(path + " is of an unfinished sweep")
		}
	}
	if c.plot.Rate = rate; !known {
		c.plot.Rate = figure.DefaultRate(c.plot.Inputs)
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
