package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/paper"
	"github.com/smflow/smflow/internal/study/provenance"
	"github.com/smflow/smflow/internal/study/result"
)

func init() { addCommand(newPaperCommand) }

// quickEffort still reaches 1e-5, if only with tens of errors.
const quickEffort = 0.1

type paperCommand struct {
	folder      string
	formats     []string
	effort      float64
	seed        int64
	workers     int
	quick, json bool
}

type paperResults struct {
	Version int     `json:"version"`
	Smflow  string  `json:"smflow"`
	SNR     string  `json:"snr_definition"`
	Seed    int64   `json:"seed"`
	Effort  float64 `json:"effort"`
	paper.Findings
}

func newPaperCommand() *cobra.Command {
	var c paperCommand
	cmd := &cobra.Command{
		Use:   "paper",
		Short: "Repeat the paper's figures and check its claims",
		Long: `Simulate the results of Faddoul et al., "Spatial Modulation with Energy Detection"
(arXiv 2309.04194), and print each of its claims beside what was measured.

It writes figure4 to figure7, numbered as in the paper, with tables.md,
points.csv and paper.json, replacing files of those names. It takes about a
minute of CPU time. A claim that differs does not change the exit code.`,
		Example: `  smflow paper
  smflow paper --quick -o draft --format png,pdf`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&c.folder, "output", "o", "paper", "write into this `FOLDER`")
	flags.StringSliceVar(&c.formats, "format", []string{"svg"}, "draw the figures in these `FORMATS`: svg, pdf, png")
	flags.Float64Var(&c.effort, "effort", 1, "multiply every budget, and so the time, by this `FACTOR`")
	flags.BoolVar(&c.quick, "quick", false, fmt.Sprintf("short for --effort %g", quickEffort))
	flags.Int64Var(&c.seed, "seed", 1, "seed the simulations with `N`")
	flags.IntVar(&c.workers, "workers", 0, "run `N` batches at a time (default: one on each core)")
	flags.BoolVar(&c.json, "json", false, "print paper.json in place of the tables")
	cmd.MarkFlagsMutuallyExclusive("effort", "quick")
	return cmd
}

func (c *paperCommand) check() error {
	for _, format := range c.formats {
		if !slices.Contains([]string{"svg", "pdf", "png"}, format) {
			return usagef("--format %s: use svg, pdf or png", format)
		}
	}
	switch {
	case len(c.formats) == 0:
		return usagef("--format is empty: use svg, pdf or png")
	case !(c.effort >= 0.001 && c.effort <= 1000):
		return usagef("--effort %g: use 0.001 to 1000", c.effort)
	case c.workers < 0 || c.workers > 4096:
		return usagef("--workers %d: use 1 to 4096", c.workers)
	case c.seed < 0:
		return usagef("--seed %d: use 0 or more", c.seed)
	}
	// Find out now, and not after the simulations, that the folder cannot be written.
	if err := os.MkdirAll(c.folder, 0o777); err != nil {
		return usagef("-o %s: %w; name a folder that can be written", c.folder, err)
	}
	if err := files.CheckWritable(filepath.Join(c.folder, "paper.json")); err != nil {
		return usageError{err}
	}
	return nil
}

func (c *paperCommand) run(cmd *cobra.Command) error {
	if c.quick {
		c.effort = quickEffort
	}
	if err := c.check(); err != nil {
		return err
	}
	progress := newSteps(cmd.ErrOrStderr())
	study, err := paper.Measure(cmd.Context(), paper.Flowgraphs(c.seed, c.workers), c.effort, c.seed, progress.show)
	progress.clear()
	if err != nil {
		return err
	}
	results := paperResults{resultsVersion, provenance.Version(), result.SNRDefinition, c.seed, c.effort, study.Judge()}

	// Printed first, so that a full disk does not cost the run its findings.
	if c.json {
		err = writeJSON(cmd.OutOrStdout(), results)
	} else {
		err = writeText(cmd.OutOrStdout(), paperTables(results.Tables()))
	}
	if saveErr := c.save(results); saveErr != nil {
		return saveErr
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "wrote the figures, tables.md, points.csv and paper.json to %s\n", c.folder)
	return err
}

func paperTables(tables []paper.Table) string {
	var parts []string
	for _, table := range tables {
		var lines []string
		for _, row := range table.Rows {
			lines = append(lines, strings.Join(row, "\t"))
		}
		parts = append(parts, table.Caption+"\n\n"+columns(lines))
	}
	return strings.Join(parts, "\n")
}

func (c *paperCommand) save(results paperResults) error {
	var tables []string
	for _, table := range results.Tables() {
		tables = append(tables, table.Markdown())
	}
	var points, everything strings.Builder
	if err := errors.Join(results.WriteCSV(&points), writeJSON(&everything, results)); err != nil {
		return err
	}
	write := func(name, text string) error { return files.Write(filepath.Join(c.folder, name), []byte(text)) }
	return errors.Join(
		write("paper.json", everything.String()),
		write("points.csv", points.String()),
		write("tables.md", strings.Join(tables, "\n")),
		results.SaveFigures(c.folder, c.formats),
	)
}
