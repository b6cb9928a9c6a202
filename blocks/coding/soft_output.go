package coding

import (
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// SoftOutput holds the ports and the Setup of a soft detector. One of your own
// can embed it, and add a Run that calls [SoftOutput.EachSymbol]. Its Setup
// refuses a codebook.
type SoftOutput struct {
	In  graph.In[stream.Observation] `help:"received values with channel gains and noise variance"`
	Out graph.Out[stream.LLR]        `help:"ln P(0)/P(1) for each bit, in the order sent"`
	// Reception describes the input, once Setup has been called.
	Reception stream.Reception
}

// Setup implements [graph.Block].
func (b *SoftOutput) Setup(*graph.Env) error {
	if _, err := stream.ReceptionOf(b.In.Format(), "in"); err != nil {
		return err
	}
	return b.setupAnyAlphabet()
}

// CodebookOutput is [SoftOutput] for a soft detector that takes codebooks too.
type CodebookOutput struct{ SoftOutput }

// Setup implements [graph.Block].
func (b *CodebookOutput) Setup(*graph.Env) error { return b.setupAnyAlphabet() }

func (b *SoftOutput) setupAnyAlphabet() (err error) {
	format := b.In.Format()
	if b.Reception, err = stream.AnyReceptionOf(format, "in"); err != nil {
		return err
	}
	format.Lanes, format.Rate = 1, 0
	b.Out.SetFormat(stream.WithAlphabet(format, b.Reception.Alphabet))
	return nil
}

// EachSymbol calls detect for each item k of each chunk, to fill llr with one
// value for each of the symbol's bits. It carries the tags over and drops the
// padding. Calls may come from several goroutines at once.
func (b *SoftOutput) EachSymbol(detect func(llr []stream.LLR, c *graph.Chunk[stream.Observation], k int)) error {
	width := b.Reception.BitsPerSymbol()
	return b.run(func(bool) (bool, error) { return true, nil }, false, func() graph.Fill[stream.Observation, stream.LLR] {
		llr := make([]stream.LLR, width)
		return func(dst *graph.Chunk[stream.LLR], src *graph.Chunk[stream.Observation]) {
			for k := range src.Len() {
				detect(llr, src, k)
				copy(dst.Lanes[0][k*width:], llr)
			}
		}
	})
}

// run fills the LLRs of the frames that are wanted, and gives the others zeros. A
// Fill's dst lacks the padding of a frame's last symbol.
func (b *SoftOutput) run(wanted func(coded bool) (bool, error), wholeFrames bool,
	newFill func() graph.Fill[stream.Observation, stream.LLR]) (err error) {
	width := int64(b.Reception.BitsPerSymbol())
	frameSymbols, padding := int64(math.MaxInt64), int64(0)
	if packets, framed := graph.Attr[stream.Packets](b.In.Format()); framed {
		frameSymbols = int64(packets.SymbolsOf(b.Reception.Alphabet))
		padding = frameSymbols*width - int64(packets.Bits)
	}
	observations := graph.NewWindow(&b.In, 0)
	work := graph.NewParallel(&b.In, &b.Out, func() graph.Fill[stream.Observation, stream.LLR] {
		fill := newFill()
		return func(dst *graph.Chunk[stream.LLR], src *graph.Chunk[stream.Observation]) {
			if len(src.Lanes) == 0 {
				clear(dst.Lanes[0])
			} else {
				fill(dst, src)
			}
		}
	})
	defer func() {
		if closed := work.Close(); err == nil {
			err = closed
		}
	}()
	var tags []graph.Tag
	for from, demap := int64(0), false; observations.Fill(from + 1); observations.Discard(from) {
		inFrame := from % frameSymbols
		// Taking only what has arrived spares the window any copying.
		to := from + min(observations.Len()-from, frameSymbols-inFrame)
		tags = append(tags[:0], observations.TakeTags(to)...)
		if inFrame == 0 {
			if demap, err = wanted(namesCode(tags)); err != nil {
				return err
			}
		}
		if demap && wholeFrames {
			observations.Fill(from + frameSymbols)
			to = min(from+frameSymbols, observations.Len())
			tags = append(tags, observations.TakeTags(to)...)
		}
		bits := (to - from) * width
		if to%frameSymbols == 0 {
			bits -= padding
		}
		dst, source := work.Next(int(bits)), observations
		for _, tag := range tags {
			tag.Offset = dst.Offset + (tag.Offset-from)*width
			dst.Tags = append(dst.Tags, tag)
		}
		if !demap {
			source = nil
		}
		if !work.Start(dst, source, from, to, tags) {
			break
		}
		from = to
	}
	return nil
}

func namesCode(tags []graph.Tag) bool {
	return slices.ContainsFunc(tags, func(tag graph.Tag) bool { return tag.Key == stream.TagCode })
}
