package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/figure"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/ui/report"
)

// sweepOutputs are the flags of the commands that end with a sweep's result.
type sweepOutputs struct {
	files []string
	json  bool
}

func (o *sweepOutputs) bind(cmd *cobra.Command) {
	cmd.Flags().StringArrayVarP(&o.files, "output", "o", nil, "write the result to `FILE`: .csv, .mat, .npz, a figure as .svg, .pdf or .png, or else JSON; may be repeated")
	cmd.Flags().BoolVar(&o.json, "json", false, "print JSON in place of the table")
}

// otherFormats promise something that JSON under their name would not be.
var otherFormats = strings.Fields(".eps .gif .h5 .html .jpeg .jpg .npy .ps .tex .tif .tiff .tsv .xls .xlsx .yaml .yml")

// checkFiles refuses outputs that cannot be written, or would destroy an input
// or each other.
func (o *sweepOutputs) checkFiles(inputs []string, checkpoint string) error {
	outputs := o.files
	if checkpoint != "" {
		outputs = append(slices.Clip(outputs), checkpoint)
	}
	for i, path := range outputs {
		same := func(other string) bool { return files.Same(path, other) }
		switch {
		case path == "" || path == "-":
			return errors.New("-o takes a file's name; results are printed anyway, and --json prints them as JSON")
		case strings.EqualFold(filepath.Ext(path), ".toml"):
			return fmt.Errorf("%s is named as a flowgraph is, and might overwrite one; end the name in .json", path)
		case slices.Contains(otherFormats, strings.ToLower(filepath.Ext(path))):
			return fmt.Errorf("%s: smflow cannot write that format; end the name in .json, .csv, .mat, .npz, .svg, .pdf or .png", path)
		case path == checkpoint && (isCSV(path) || isArrays(path) || isFigure(path)):
			return fmt.Errorf("%s: a shard or a checkpoint is JSON, so end its name in .json; smflow merge and smflow plot make tables and figures of them", path)
		case slices.ContainsFunc(inputs, same):
			return fmt.Errorf("%s would overwrite a file that this command uses; choose another name", path)
		case slices.ContainsFunc(outputs[:i], same):
			return fmt.Errorf("%s would be written twice; give each output its own name", path)
		}
		if err := files.CheckWritable(path); err != nil {
			return err
		}
	}
	return nil
}

func isCSV(path string) bool { return strings.EqualFold(filepath.Ext(path), ".csv") }

func isArrays(path string) bool {
	return slices.Contains([]string{".mat", ".npz"}, strings.ToLower(filepath.Ext(path)))
}

func isFigure(path string) bool {
	_, err := report.FormatOf(path)
	return err == nil
}

// deliver tries every output, so that one failure does not cost the others.
func (o *sweepOutputs) deliver(cmd *cobra.Command, swept *result.Result) error {
	for _, text := range swept.Notes {
		printNote(cmd.ErrOrStderr(), "", text)
	}
	var failures []error
	for _, path := range o.files {
		if isArrays(path) {
			failures = append(failures, swept.WriteArrays(path))
			continue
		}
		content, err := encodeResult(cmd, swept, path)
		if err == nil {
			err = files.Write(path, content)
		}
		failures = append(failures, err)
	}
	return errors.Join(append(failures, o.print(cmd, swept))...)
}

func (o *sweepOutputs) print(cmd *cobra.Command, swept *result.Result) error {
	if !o.json {
		return writeText(cmd.OutOrStdout(), swept.String())
	}
	text, err := swept.JSON()
	if err != nil {
		return err
	}
	return writeText(cmd.OutOrStdout(), string(text))
}

func encodeResult(cmd *cobra.Command, swept *result.Result, path string) ([]byte, error) {
	if isCSV(path) {
		return swept.CSV(), nil
	}
	format, err := report.FormatOf(path)
	if err != nil {
		return swept.JSON()
	}
	plot := figure.Of(swept)
	plot.Note = func(text string) { printNote(cmd.ErrOrStderr(), path, text) }
	drawing, err := plot.Figure(cmd.Context())
	if err == nil {
		err = checkDrawing(drawing, plot.Note)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return drawing.Render(format)
}

// checkFigure refuses a sweep whose result could not be drawn as one figure.
func checkFigure(outline *result.Result) error {
	plot := figure.Of(outline)
	plot.Theory = figure.NoTheory
	_, err := plot.Figure(context.Background())
	return err
}
