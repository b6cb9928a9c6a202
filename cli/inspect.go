package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/blocks/iq"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp/resample"
	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/iqfile"
	"github.com/smflow/smflow/internal/ui/inspect"
	"github.com/smflow/smflow/internal/ui/report"
)

func init() { addCommand(newInspectCommand) }

type inspectCommand struct {
	flowFlags
	format, picture string
	json            bool
	notes           []string
}

func newInspectCommand() *cobra.Command {
	var c inspectCommand
	cmd := &cobra.Command{
		Use:   "inspect FILE...",
		Short: "Describe a recording, and draw its spectrum and envelope",
		Long: `Print a recording's format, length, power, DC, clipping and frames, and draw
its spectrum and envelope.

Name one recording, or a file for each antenna; - is standard input. Frames are
found by the rx_file flowgraph, whose variables --set changes.`,
		Example: `  smflow inspect tx.sigmf-meta -o tx.png
  smflow inspect rx0.dat rx1.dat --format ci16 --set sample_rate=12.5e6`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name a recording, or a file for each antenna")
			}
			return nil
		},
		RunE: c.run,
	}
	cmd.Flags().StringArrayVar(&c.set, "set", nil, "set a variable of rx_file, as `NAME=VALUE`; may be repeated")
	cmd.Flags().StringVar(&c.format, "format", "", "how samples are stored, if the file does not say: cf32, cf64, ci16, ci8 or cu8")
	cmd.Flags().StringVarP(&c.picture, "output", "o", "", "also draw to this `FILE`: .png, .svg or .pdf")
	cmd.Flags().BoolVar(&c.json, "json", false, "print JSON instead of text")
	return cmd
}

func (c *inspectCommand) run(cmd *cobra.Command, paths []string) error {
	flow, err := c.build(cmd, paths)
	if err != nil {
		return err
	}
	source := flow.Graph.Block("source").(*iq.FileSource)
	recording, err := c.describe(source)
	if err != nil {
		return usageError{err}
	}
	c.skipImpossibleResampling(flow, cmp.Or(source.SampleRate, recording.SampleRate))
	if err := flow.Check(); err != nil {
		return err
	}
	if err := c.checkPicture(flow.Graph.Needs()); err != nil {
		return usageError{err}
	}
	// A wrong hash is a finding here, so it must not stop the run.
	hashed := make(chan error, 1)
	verify := source.Verify && recording.Hashed()
	if verify {
		source.Verify = false
		go func() { hashed <- recording.VerifyFully(cmd.Context()) }()
	}
	inspector := inspect.New(recording, cmp.Or(source.SampleRate, recording.SampleRate))
	source.Out.Tap(func(c *graph.Chunk[complex64]) { inspector.AddSamples(c.Lanes) })
	graph.Output[stream.Frame](flow.Graph, "rx.sync", "frames").Tap(func(c *graph.Chunk[stream.Frame]) { inspector.AddFrames(c.Lanes[0]) })
	if err := flow.Run(cmd.Context()); err != nil {
		return err
	}
	result := inspector.Report(source.SymbolRate)
	for _, finding := range flow.Graph.Findings() {
		c.notes = append(c.notes, finding.Text)
	}
	var damage error
	if verify {
		if result.SHA512, damage = "matches", <-hashed; damage != nil {
			result.SHA512 = "differs"
		}
	}
	if result.Notes, result.Interrupted = c.notes, cmd.Context().Err() != nil; result.Interrupted {
		result.SHA512, damage = "", nil
	}
	return errors.Join(c.print(cmd, result), c.draw(result), damage)
}

// skipImpossibleResampling lets a recording be described whose rate is far from the receiver's.
func (c *inspectCommand) skipImpossibleResampling(flow *flowfile.Flow, rate float64) {
	resampler := flow.Graph.Block("resampler").(*iq.Resampler)
	wanted := float64(resampler.SPS) * resampler.SymbolRate
	if rate/wanted > resample.MaxStep {
		resampler.InputRate = wanted
		c.notes = append(c.notes, fmt.Sprintf("%g samples a second are too many for symbol_rate = %g, so frames are sought at %d samples a symbol; if that is wrong, set symbol_rate",
			rate, resampler.SymbolRate, resampler.SPS))
	}
}

// build makes the shipped rx_file read the files.
func (c *inspectCommand) build(cmd *cobra.Command, paths []string) (*flowfile.Flow, error) {
	file, config, err := c.load(cmd, "rx_file")
	if err != nil {
		return nil, err
	}
	// JSON's list of strings is TOML's too, and keeps commas inside names.
	list, err := json.Marshal(paths)
	if err != nil {
		return nil, err
	}
	config.Set = append(config.Set, flowfile.Setting{Name: "in", Value: string(list), Source: "inspect"})
	if c.format != "" {
		config.Set = append(config.Set, flowfile.Setting{Name: "format", Value: c.format, Source: "--format"})
	}
	// Samples that do not show how many antennas they interleave are described as one.
	if !slices.ContainsFunc(config.Set, func(s flowfile.Setting) bool { return s.Name == "nr" }) {
		config.Set = append([]flowfile.Setting{{Name: "source.antennas", Value: "0"}}, config.Set...)
	}
	config.Options.Note = func(block, text string) {
		// No decision is shown, so how well the detector suits the alphabet is beside the point.
		if block != "detector" {
			c.notes = append(c.notes, text)
		}
	}
	return file.Build(config)
}

func (c *inspectCommand) describe(source *iq.FileSource) (*iqfile.Recording, error) {
	format, err := iqfile.ParseFormat(source.Format)
	if err != nil {
		return nil, err
	}
	recording, err := iqfile.Describe(source.Path, iqfile.Options{
		Format: format, Antennas: source.Antennas, Offset: source.Offset, Arrays: source.Array,
		Values: iqfile.ParseValues(source.Values), Pad: source.Pad, Trust: source.Trust,
	})
	if setting, ok := errors.AsType[*iqfile.SettingError](err); ok && setting.Setting != "format" {
		return nil, fmt.Errorf("%w\nHere, that is --set %s=VALUE", err, setting.Setting)
	} else if ok {
		return nil, fmt.Errorf("%w\nHere, --format sets the format", err)
	}
	return recording, err
}

func (c *inspectCommand) checkPicture(needs graph.Needs) error {
	if c.picture == "" {
		return nil
	}
	if _, err := report.FormatOf(c.picture); err != nil {
		return err
	}
	for _, path := range needs.Reads {
		if files.Same(c.picture, path) {
			return fmt.Errorf("the picture would overwrite %s, which is the recording; choose another name", path)
		}
	}
	return files.CheckWritable(c.picture)
}

func (c *inspectCommand) print(cmd *cobra.Command, result *inspect.Report) error {
	var err error
	if c.json {
		err = writeJSON(cmd.OutOrStdout(), result)
	} else {
		err = writeText(cmd.OutOrStdout(), result.Text())
	}
	for _, note := range result.Notes {
		printNote(cmd.ErrOrStderr(), "", note)
	}
	return err
}

func (c *inspectCommand) draw(result *inspect.Report) error {
	if c.picture == "" {
		return nil
	}
	format, _ := report.FormatOf(c.picture) // checked before the run
	picture, err := result.Picture(format)
	if err != nil {
		return fmt.Errorf("%s: %w", c.picture, err)
	}
	return files.Write(c.picture, picture)
}
