package tx

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/frame"
)

func init() {
	flowfile.Register[Framer]("framer", `Wraps each payload in a frame, and gives each antenna its amplitudes

Frames are numbered from 0. Uncoded PAM from one antenna at a time goes in
frames of version 1. Any other alphabet, or a code, takes version 2, whose
header is longer.

	silence | preamble | header | training | payload | trailer | silence

With known, the frame is that array instead, and has no header.

	[blocks.framer]
	type = "framer"
	training = 40`)
}

// Framer builds frames around payload symbols.
type Framer struct {
	In       graph.In[stream.Symbol] `help:"payload symbols"`
	Out      graph.Out[complex64]    `help:"one amplitude a symbol for each transmit antenna, with a tag where each frame's silence starts"`
	Training int                     `param:"training" default:"40" min:"1" max:"4096" help:"training symbols, shared among the antennas; each gets at least 8"`
	Gap      int                     `param:"gap" min:"0" max:"1e9" help:"symbols of silence after each frame, beyond the 64 that always part two stock frames"`
	Known    string                  `param:"known" help:"your own frame: an array file of shape (symbols, nt), in which a row of NaN is payload; with no such row, the payload follows the last"`

	env      *graph.Env
	alphabet stream.Alphabet
	points   []complex64 // nil unless one antenna sends at a time
	layout   stream.Layout
	stock    *frame.Layout // nil for a user's frame
	code     int
}

// Setup implements [graph.Block].
func (b *Framer) Setup(env *graph.Env) (err error) {
	format := b.In.Format()
	packets, framed := graph.Attr[stream.Packets](format)
	coding, _ := graph.Attr[stream.Coding](format)
	if !framed || coding.Unframed {
		return graph.BadPort("in", "its symbols do not come in frames; feed it from a mapper, and set frame_bits on the bit source")
	}
	if b.alphabet, err = stream.AnySymbolAlphabet(format, "in"); err != nil {
		return err
	}
	if err := stream.FramedAlphabet(b.alphabet); err != nil {
		return graph.BadPort("in", "%v", err)
	}
	b.env, b.code, b.points = env, coding.ID, singleAntennaPoints(b.alphabet)
	if b.Known == "" {
		b.chooseStock(packets)
	} else if err := b.chooseOwn(packets); err != nil {
		return err
	}
	format.Lanes = b.alphabet.NT
	format = stream.WithLayout(graph.WithAttr(format, stream.Framing{Training: b.Training}), b.layout)
	format = graph.WithAttr(format, stream.Schedule{Period: b.length() + b.Gap})
	b.Out.SetFormat(graph.WithAttr(format, stream.Power{SymbolEnergy: 1}))
	return nil
}

func (b *Framer) chooseStock(packets stream.Packets) {
	b.stock = new(frame.NewLayout(b.alphabet, packets.Bits, b.Training))
	b.stock.Extension = b.stock.Header(0, b.code).Extension()
	b.layout = b.stock.Plan()
	if least := frame.MinTraining * b.alphabet.NT; b.Training < least {
		b.env.Unused("training", "below %d, since each antenna sends at least %d training symbols", least, frame.MinTraining)
	}
}

func (b *Framer) chooseOwn(packets stream.Packets) (err error) {
	unit, _ := graph.Attr[stream.Unit](b.In.Format())
	b.stock = nil
	if b.layout, err = stream.ReadLayout(b.env, b.Known, b.alphabet, unit, packets.Bits); err != nil {
		return err
	}
	b.env.Unused("training", "because %s gives the training", b.Known)
	if rows := len(b.layout.Rows(stream.RolePayload)); rows != packets.SymbolsOf(b.alphabet) {
		return graph.BadParam("known", "%s has %d payload rows, which hold %d bits, but each frame's data is %d bits; set frame_bits = %[3]d",
			b.Known, rows, rows*b.alphabet.BitsPerSymbol(), packets.Bits)
	}
	return nil
}

// length is that of a frame with its own silence.
func (b *Framer) length() int { return b.layout.Lead + b.layout.Len() + b.layout.Tail }

// Run implements [graph.Block].
func (b *Framer) Run(ctx context.Context) error {
	symbols := graph.NewWindow(&b.In, 0)
	head, rows := frame.NewHead(), b.layout.Rows(stream.RolePayload)
	length := int64(len(rows))
	for sequence := int64(0); ; sequence++ {
		from, to := sequence*length, (sequence+1)*length
		if !symbols.Fill(to) {
			if left := symbols.Len() - from; left > 0 && !b.env.Interrupted() && ctx.Err() == nil {
				return fmt.Errorf("the input ended %d symbols into a frame of %d; send whole frames", left, length)
			}
			return nil
		}
		c := b.silence(b.length())
		c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagFrame, Value: float64(sequence)})
		for _, tag := range symbols.TakeTags(to) {
			if tag.Key != stream.TagFrame && tag.Key != stream.TagCode {
				tag.Offset = c.Offset + int64(b.layout.Lead+rows[tag.Offset-from])
				c.Tags = append(c.Tags, tag)
			}
		}
		if b.stock != nil {
			head.SetHeader(b.stock.Header(sequence, b.code))
			b.stock.WriteKnown(c.Lanes, b.layout.Lead, head)
		} else {
			for n, lane := range c.Lanes {
				copy(lane, b.layout.Symbols[n])
			}
		}
		b.writePayload(c.Lanes, rows, symbols.Lane(0, from, to))
		symbols.Discard(to)
		if !b.Out.Send(c) {
			return nil
		}
		for left := b.Gap; left > 0 && !b.cutsGap(b.Gap-left); left -= b.Out.Size() {
			if !b.Out.Send(b.silence(min(left, b.Out.Size()))) {
				return nil
			}
		}
	}
}

// cutsGap reports whether to end a gap after so many symbols, so that an interrupted run ends
// soon. Frames without a header are numbered by time, so they keep all but very long gaps.
func (b *Framer) cutsGap(sent int) bool {
	const longGap = 1 << 14
	return b.env.Interrupted() && (b.stock != nil || sent >= longGap)
}

func (b *Framer) silence(n int) *graph.Chunk[complex64] {
	c := b.Out.Next(n)
	for _, lane := range c.Lanes {
		clear(lane)
	}
	return c
}

// writePayload looks the amplitudes up where one antenna sends at a time, since that is most links.
func (b *Framer) writePayload(lanes [][]complex64, rows []int, payload []stream.Symbol) {
	lead, rows := b.layout.Lead, rows[:len(payload)]
	switch {
	case b.alphabet.Codebook != nil:
		for k, symbol := range payload {
			for n, x := range b.alphabet.Word(uint16(symbol)) {
				lanes[n][lead+rows[k]] = complex64(x)
			}
		}
	case b.points != nil:
		points := b.points
		for k, symbol := range payload {
			lanes[symbol.Antenna()][lead+rows[k]] = points[symbol.Point()]
		}
	default:
		for k, symbol := range payload {
			antennas, x := b.alphabet.Sent(symbol.Pattern(), symbol.Point())
			for _, n := range antennas {
				lanes[n][lead+rows[k]] = complex64(x)
			}
		}
	}
}

// singleAntennaPoints returns the points of an alphabet in which pattern n is antenna n, or else nil.
func singleAntennaPoints(a stream.Alphabet) (points []complex64) {
	for n, antennas := range a.Patterns {
		if len(antennas) != 1 || antennas[0] != n {
			return nil
		}
	}
	for _, point := range a.Points {
		points = append(points, complex64(point))
	}
	return points
}
