package coding

import (
	"fmt"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

// WordDecoder holds the ports and the Setup of a decoder. One of your own can
// embed it, and add a Run that calls [WordDecoder.EachWord].
type WordDecoder struct {
	In           graph.In[stream.LLR]         `help:"each frame's log-likelihood ratios"`
	Observations graph.In[stream.Observation] `optional:"true" help:"what the soft detector was given; needed for more than one pass"`
	Out          graph.Out[stream.Bit]        `help:"the information bits of each frame that has a code, with a tag at its start"`
	Code         string                       `param:"code" default:"none" help:"the code to expect; none takes the one that each frame names, which for an alist is not enough"`

	env          *graph.Env
	expected     *fec.Code
	frameBits    int64
	frameSymbols int
	symbolBits   int64
	detector     string     // the rule of the LLRs, unless that is the user's own
	likelihood   likelihood // once observations are connected too
}

// CodedOnly is a reader of LLRs that drops the frames without a code unread, so
// the soft detector need not work those out for it.
type CodedOnly interface{ DropsUncodedFrames() }

// DropsUncodedFrames implements [CodedOnly].
func (*WordDecoder) DropsUncodedFrames() {}

// Word describes a code to a decoder. Its slices must not be changed.
type Word struct {
	Code string // the name
	// Checks lists the bits of each parity check of an LDPC code, and Information
	// where the information bits stand. Both are nil for other codes.
	Checks      [][]int
	Information []int
}

// Setup implements [graph.Block].
func (b *WordDecoder) Setup(env *graph.Env) (err error) {
	format := b.In.Format()
	packets, _ := graph.Attr[stream.Packets](format)
	b.env, b.frameBits = env, int64(packets.Bits)
	detection, _ := graph.Attr[stream.Detection](format)
	if rule, known := sm.RuleNamed(detection.Rule); known && rule != sm.MRC {
		b.detector = detection.Rule
	}
	if format.Lanes != 1 {
		return graph.BadPort("in", "has %d lanes; a decoder takes the LLRs in one, in the order of their bits", format.Lanes)
	}
	if err := b.checkObservations(packets); err != nil {
		return err
	}
	out := graph.WithoutAttr[stream.Packets](graph.WithoutAttr[stream.Coding](format))
	b.Out.SetFormat(out)
	if b.expected, err = codes.Load(env, b.Code); b.expected == nil {
		return err
	}
	if packets.Bits == 0 {
		return graph.BadPort("in", "is not cut into codewords; put an encoder with code = %q before the mapper", b.Code)
	}
	layout, err := b.expected.Frame(packets.Bits)
	if err != nil {
		return graph.BadParam("code", "%v", err)
	}
	b.Out.SetFormat(graph.WithAttr(codes.Carry(out, b.expected), stream.Packets{Bits: layout.Payload()}))
	return nil
}

func (b *WordDecoder) checkObservations(packets stream.Packets) error {
	if !b.Observations.Connected() {
		return nil
	}
	reception, err := stream.AnyReceptionOf(b.Observations.Format(), "observations")
	if err != nil {
		return err
	}
	observed, _ := graph.Attr[stream.Packets](b.Observations.Format())
	if alphabet, known := stream.AnyAlphabetOf(b.In.Format()); observed != packets || known && !alphabet.Equal(reception.Alphabet) {
		return graph.BadPort("observations", "are not those of the LLRs; feed the soft detector and this port from the same output")
	}
	rule, _ := sm.RuleNamed(b.detector)
	b.likelihood = newLikelihood(rule, reception, b.Observations.Format())
	b.frameSymbols, b.symbolBits = packets.SymbolsOf(reception.Alphabet), int64(reception.BitsPerSymbol())
	return nil
}

// EachWord calls decode with the deinterleaved LLRs of each codeword, to fill in
// its information bits. Calls may come from several goroutines at once.
func (b *WordDecoder) EachWord(decode func(information []stream.Bit, llr []stream.LLR, word Word)) error {
	_, err := b.run(nil, func() frameDecoder {
		words := [][]stream.LLR{make([]stream.LLR, b.frameBits)}
		return func(layout *fec.Frame, dst *graph.Chunk[stream.Bit], src *graph.Chunk[stream.LLR]) {
			word := Word{Code: layout.Name}
			if layout.LDPC != nil {
				word.Checks, word.Information = layout.LDPC.Checks, layout.LDPC.Information
			}
			layout.Deinterleave(modem.Planes(words)[0], modem.Planes(src.Lanes)[0])
			for w := range layout.Words {
				decode(dst.Lanes[0][w*layout.K:][:layout.K], words[0][w*layout.N:][:layout.N], word)
			}
		}
	})
	return err
}

// frameDecoder is a [graph.Fill] for one frame, with a layout of its goroutine's own.
type frameDecoder func(layout *fec.Frame, dst *graph.Chunk[stream.Bit], src *graph.Chunk[stream.LLR])

func (b *WordDecoder) newLayouts() *codes.Layouts {
	return codes.NewLayouts(int(b.frameBits), b.Out.Format())
}

// run decodes the frames that have a code, and returns how many had none. It
// leaves each frame's observations in kept, unless that is nil.
func (b *WordDecoder) run(kept *keptObservations, newDecoder func() frameDecoder) (uncoded int64, err error) {
	if b.frameBits == 0 {
		b.skipUnframed()
		return 0, nil
	}
	work := graph.NewParallel(&b.In, &b.Out, func() graph.Fill[stream.LLR, stream.Bit] {
		layouts, decode := b.newLayouts(), newDecoder()
		return func(dst *graph.Chunk[stream.Bit], src *graph.Chunk[stream.LLR]) {
			layout, _ := layouts.Of(int(src.Tags[0].Value)) // which start has checked
			decode(layout, dst, src)
		}
	})
	defer func() {
		if closed := work.Close(); err == nil {
			err = closed
		}
	}()
	llr, layouts := graph.NewWindow(&b.In, 0), b.newLayouts()
	for from := int64(0); ; llr.Discard(from) {
		if b.Observations.Connected() && !b.observe(kept, from) || !llr.Fill(from+b.frameBits) {
			return uncoded, nil
		}
		frame := stream.FrameItems[stream.LLR]{}
		frame.Offset, frame.Tags = from, llr.TakeTags(from+b.frameBits)
		from += b.frameBits
		id, coded := frame.Tag(stream.TagCode)
		if !coded {
			uncoded++
			continue
		}
		dst, err := b.nextFrame(work, layouts, &frame, int(id))
		if err != nil || !work.Start(dst, llr, frame.Offset, from, []graph.Tag{{Key: stream.TagCode, Value: id}}) {
			return uncoded, err
		}
	}
}

// skipUnframed keeps LLRs flowing that have no words, since they may be being saved.
func (b *WordDecoder) skipUnframed() {
	var observed int64
	for c, ok := b.In.Recv(); ok; c, ok = b.In.Recv() {
		for observed*b.symbolBits < c.End() {
			observations, more := b.Observations.Recv()
			if !more {
				break
			}
			observed = observations.End()
		}
	}
}

// nextFrame returns the chunk for a frame's information bits, with its tags.
func (b *WordDecoder) nextFrame(work *graph.Parallel[stream.LLR, stream.Bit], layouts *codes.Layouts,
	frame *stream.FrameItems[stream.LLR], id int) (*graph.Chunk[stream.Bit], error) {
	if frame.Tags[0].Offset != frame.Offset {
		return nil, fmt.Errorf("no frame starts at LLR %d; a soft detector must give %d values for each frame, and pass its tags on",
			frame.Offset, b.frameBits)
	}
	if b.expected != nil && id != b.expected.ID {
		return nil, fmt.Errorf("the frames were sent with %s, but code is %s; set code as the transmitter had it",
			codes.Describe(id), b.expected.Name)
	}
	layout, err := layouts.Of(id)
	if err != nil {
		return nil, err
	}
	dst := work.Next(layout.Payload())
	for _, tag := range frame.Tags {
		if tag.Key != stream.TagCode && tag.Offset == frame.Offset {
			tag.Offset = dst.Offset
			dst.Tags = append(dst.Tags, tag)
		}
	}
	return dst, nil
}

// observe reads the observations of the frame whose LLRs start at offset, and
// reports whether they were all there.
func (b *WordDecoder) observe(kept *keptObservations, offset int64) bool {
	var lanes [][]float32
	for got := 0; got < b.frameSymbols; {
		c, ok := b.Observations.RecvUpTo(b.frameSymbols - got)
		if !ok {
			return false
		}
		if got == 0 && kept != nil && namesCode(c.Tags) {
			lanes = kept.add(offset, len(c.Lanes), b.frameSymbols)
		}
		for i, lane := range lanes {
			copy(lane[got:], modem.Planes(c.Lanes)[i])
		}
		got += c.Len()
	}
	return true
}
