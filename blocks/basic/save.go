package basic

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/array"
)

func init() {
	flowfile.Register[Save]("save", `Writes any stock stream to a .npz, .mat, .csv or .npy file

smflow run --save adds this block. Each array has a row for each item, and all
indices count from 0. A .npy file holds only a stream of one array. Where other
blocks read the stream too, it saves as much as they use.

	bits, log-likelihood ratios   bits, llr
	symbols                       antenna, level (the pattern's and the point's index)
	IQ samples, energies          iq, energy, each (n, antennas)
	observations                  r (n, nr), h (n, nr, nt), noise
	frames, a counter's frames    an array for each field

On a framed link, bits, ratios, symbols and observations also get the array
frame, with each item's frame number, since lost frames leave no rows.

	[blocks.keep]
	type = "save"
	path = "decisions.npz"`)
}

// Save writes a stream as named arrays.
type Save struct {
	In   graph.AnyIn `follows:"true" help:"items"`
	Path string      `param:"path" required:"true" help:"the file; its extension chooses the format"`

	env    *graph.Env
	writer *array.Writer
	stream func() error
}

// Setup implements [graph.Block].
func (b *Save) Setup(env *graph.Env) error {
	env.Writes(b.Path)
	b.env, b.stream = env, nil
	link, err := stream.ReceptionOf(b.In.Format(), "in")
	if err != nil && graph.Typed[stream.Observation](&b.In) != nil {
		return err
	}
	if b.writer, err = array.NewWriter(b.Path); err == nil {
		tuning, _ := graph.Attr[stream.Tuning](b.In.Format())
		b.writer.Capture = tuning.Hardware != ""
		err = errors.Join(
			prepare(b, true, plain("bits", func(bit stream.Bit) uint8 { return uint8(bit) })),
			prepare(b, true, plain("llr", func(llr stream.LLR) float32 { return float32(llr) })),
			prepare(b, true,
				plain("antenna", func(s stream.Symbol) int16 { return int16(s.Pattern()) }),
				plain("level", func(s stream.Symbol) int16 { return int16(s.Point()) })),
			prepare(b, true, observationFields(link)...),
			prepare(b, false, perAntenna[float32]("energy")),
			prepare(b, false, perAntenna[complex64]("iq"), b.sampleRate),
			prepare(b, false, frameFields...),
			prepare(b, false, frameErrorFields...),
		)
	}
	switch {
	case err != nil:
		return graph.BadParam("path", "%v", err)
	case b.stream == nil:
		return graph.BadPort("in", "gives %s, which has no form as arrays; turn it into one of the stock types first", b.In.Item())
	}
	return nil
}

func (b *Save) holds(extensions ...string) bool {
	for _, extension := range extensions {
		if strings.EqualFold(filepath.Ext(b.Path), extension) {
			return true
		}
	}
	return false
}

// sampleRate lets a file that can hold a lone number be opened as a recording.
func (b *Save) sampleRate(w *array.Writer, format graph.Format) (appender[complex64], error) {
	if format.Rate == 0 || !b.holds(".npz", ".mat") {
		return appender[complex64]{add: func(*graph.Chunk[complex64]) error { return nil }}, nil
	}
	rate, err := array.Add[float64](w, "sample_rate")
	return appender[complex64]{add: func(c *graph.Chunk[complex64]) error {
		if c.Offset > 0 {
			return nil
		}
		return rate.Append([]float64{format.Rate})
	}}, err
}

// prepare sets the block up to save these columns, if its items are of type T.
func prepare[T any](b *Save, numberFrames bool, columns ...column[T]) error {
	in := graph.Typed[T](&b.In)
	if in == nil {
		return nil
	}
	if _, framed := graph.Attr[stream.Packets](in.Format()); framed && numberFrames && !b.holds(".npy") {
		columns = append(columns, frameNumbers[T])
	}
	var appenders []appender[T]
	for _, declare := range columns {
		appender, err := declare(b.writer, in.Format())
		if err != nil {
			return err
		}
		appenders = append(appenders, appender)
	}
	// The widest meets a format's limit first, and so leaves all the same length.
	slices.SortStableFunc(appenders, func(a, b appender[T]) int { return b.rowBytes - a.rowBytes })
	b.stream = func() error {
		for c := range graph.Follow(in) {
			for _, appender := range appenders {
				if err := appender.add(c); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return nil
}

// Run implements [graph.Block].
func (b *Save) Run(context.Context) error {
	err := b.stream()
	if b.writer.Empty() {
		b.writer.Discard()
		b.env.Notef("the stream was empty, so %s was not written", b.Path)
		return err
	}
	if err = errors.Join(err, b.writer.Close()); b.writer.Note != "" {
		b.env.Notef("%s", b.writer.Note)
	}
	return err
}
