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
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Save]("save", `Writes any stock stream to a .npz, .mat, .csv or .npy file

smflow run --save adds this block. Each array has a row for each item, and all
indices count from 0. A .npy file holds only a stream of one array. Where other
blocks read the stream too, it saves as much as they use.

	bits, log-likelihood ratios   bits, llr
	symbols                       antenna, level (the pattern's and the point's index); word in a codebook
	IQ samples, energies          iq, energy, each (n, antennas)
	observations                  r (n, nr), h (n, nr, nt), noise
	frames, a counter's frames    an array for each field

On a framed link, bits, ratios, symbols and observations also get the array
frame, with each item's frame number, since lost frames leave no rows. A .npz or
.mat file also keeps the stream's description and tags, for the block load. A
list of frames goes to a .csv file line by line, as the run goes on.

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
	tags   map[string]*array.Rows[float64] // nil for a key that cannot be saved
}

// Setup implements [graph.Block].
func (b *Save) Setup(env *graph.Env) error {
	env.Writes(b.Path)
	b.env, b.stream, b.tags = env, nil, map[string]*array.Rows[float64]{}
	_, err := stream.AnyReceptionOf(b.In.Format(), "in")
	if err != nil && graph.Typed[stream.Observation](&b.In) != nil {
		return err
	}
	if b.writer, err = array.NewWriter(b.Path); err == nil {
		tuning, _ := graph.Attr[stream.Tuning](b.In.Format())
		b.writer.Capture = tuning.Hardware != ""
		for _, k := range kinds {
			err = errors.Join(err, k.prepareSave(b))
		}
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
	return slices.ContainsFunc(extensions, func(extension string) bool { return strings.EqualFold(filepath.Ext(b.Path), extension) })
}

// describes reports whether the file has room for more than the items.
func (b *Save) describes() bool { return b.holds(".npz", ".mat") }

// prepareSave sets the block up, if its items are of this kind.
func (k kindOf[T]) prepareSave(b *Save) error {
	in := graph.Typed[T](&b.In)
	if in == nil {
		return nil
	}
	fields := k.fields(in.Format())
	if _, framed := graph.Attr[stream.Packets](in.Format()); framed && k.frameItems != nil && !b.holds(".npy") {
		fields = append(fields, frameNumbers[T]())
	}
	var appenders []appender[T]
	for _, f := range fields {
		appender, err := f.declare(b.writer)
		if err != nil {
			return err
		}
		appenders = append(appenders, appender)
	}
	// The widest meets a format's limit first, and so leaves all the same length.
	slices.SortStableFunc(appenders, func(a, b appender[T]) int { return b.rowBytes - a.rowBytes })
	b.writer.Log = k.isLog && b.holds(".csv")
	tidy := func(c *graph.Chunk[T]) *graph.Chunk[T] { return c }
	if k.tidy != nil {
		tidy = k.tidy(in.Format())
	}
	b.stream = func() error {
		for c := range graph.Follow(in) {
			c = tidy(c)
			for _, appender := range appenders {
				if err := appender.add(c); err != nil {
					return err
				}
			}
			if err := errors.Join(b.saveTags(c.Tags), b.writer.Flush()); err != nil {
				return err
			}
		}
		return nil
	}
	return nil
}

// zeroPadding clears the bits that pad each frame's last symbol. Both ends know
// them, so a counter overlooks them, and saved decisions then give its counts.
func zeroPadding(format graph.Format) func(*graph.Chunk[stream.Symbol]) *graph.Chunk[stream.Symbol] {
	packets, _ := graph.Attr[stream.Packets](format)
	a, mapped := stream.AnyAlphabetOf(format)
	if !mapped || packets.Bits%max(1, a.BitsPerSymbol()) == 0 || format.Lanes != 1 {
		return func(c *graph.Chunk[stream.Symbol]) *graph.Chunk[stream.Symbol] { return c }
	}
	mapping, length := modem.MappingOf(a), packets.SymbolsOf(a)
	copied, last := &graph.Chunk[stream.Symbol]{Lanes: make([][]stream.Symbol, 1)}, int64(-1)
	clearLast := func() {
		if k := last - copied.Offset; k >= 0 && last < copied.End() {
			copied.Lanes[0][k] = stream.Symbol(mapping.WithoutPadding(uint16(copied.Lanes[0][k]), length*a.BitsPerSymbol()-packets.Bits))
		}
	}
	return func(c *graph.Chunk[stream.Symbol]) *graph.Chunk[stream.Symbol] {
		copied.Offset, copied.Tags, copied.Lanes[0] = c.Offset, c.Tags, append(copied.Lanes[0][:0], c.Lanes[0]...)
		clearLast()
		for _, tag := range c.Tags {
			if tag.Key == stream.TagFrame {
				last = tag.Offset + int64(length) - 1
				clearLast()
			}
		}
		return copied
	}
}

// maxTagKeys stops a block that makes up keys from using up the open files.
const maxTagKeys = 64

// saveTags gives each key an array, whose rows hold an item's number and the tag's value.
func (b *Save) saveTags(tags []graph.Tag) error {
	if len(tags) == 0 || !b.describes() {
		return nil
	}
	for _, tag := range tags {
		rows, seen := b.tags[tag.Key]
		if !seen && len(b.tags) < maxTagKeys {
			rows, _ = array.Add[float64](b.writer, tagPrefix+tag.Key, 2)
			b.tags[tag.Key] = rows
		}
		if rows == nil {
			b.env.Notef("the tag %.60q is not saved; a file keeps %d keys, of up to 50 letters, digits and _", tag.Key, maxTagKeys)
		} else if err := rows.Append([]float64{float64(tag.Offset), tag.Value}); err != nil {
			return err
		}
	}
	return nil
}

func (b *Save) saveDescription() error {
	format := b.In.Format()
	if seeded, ok := graph.Attr[stream.Seeded](format); ok && b.env.Interrupted() {
		// A counter would take the frames that were never sent for lost.
		format = graph.WithAttr(format, stream.Seeded{Seed: seeded.Seed})
	}
	past, _ := graph.Attr[stream.PastChanges](format)
	if changes := past.And(b.env.Changes()); len(changes) > 0 {
		format = graph.WithAttr(format, changes)
	}
	text, err := describe(format)
	if err != nil {
		return err
	}
	// This lets the file be opened as a recording.
	if format.Rate > 0 && (graph.Typed[complex64](&b.In) != nil || graph.Typed[float32](&b.In) != nil) {
		err = array.Put(b.writer, "sample_rate", format.Rate)
	}
	return errors.Join(err, array.Put(b.writer, descriptionName, text...))
}

// Run implements [graph.Block].
func (b *Save) Run(context.Context) error {
	err := b.stream()
	if b.writer.Empty() {
		b.writer.Discard()
		b.env.Notef("the stream was empty, so %s was not written", b.Path)
		return err
	}
	if b.describes() {
		err = errors.Join(err, b.saveDescription())
	}
	if err = errors.Join(err, b.writer.Close()); b.writer.Note != "" {
		b.env.Notef("%s", b.writer.Note)
	}
	return err
}
