package transfer

import (
	"fmt"
	"iter"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// packetBits returns what a source may put in each frame, once a code has had its share.
func packetBits(env *graph.Env, code string, frameBits int) (int, error) {
	bits, err := codes.Payload(env, code, frameBits)
	if err == nil && bits < minFrameBits {
		err = graph.BadParam("frame_bits", "%d bits of %s carry only %d, and a packet needs %d; raise frame_bits", frameBits, code, bits, minFrameBits)
	}
	return bits, err
}

// send seals the codec's bytes as the next frame, with the result of [graph.Out.Send].
func (c *codec) send(out *graph.Out[stream.Bit]) bool {
	chunk := out.Next(c.frameBits())
	sequence := chunk.Offset / int64(c.frameBits())
	c.seal(chunk.Lanes[0], sequence)
	chunk.Tags = append(chunk.Tags, graph.Tag{Offset: chunk.Offset, Key: stream.TagFrame, Value: float64(sequence)})
	return out.Send(chunk)
}

// frameBitsOf is for the Setup of a sink.
func frameBitsOf(in *graph.In[stream.Bit]) (int, error) {
	packets, _ := graph.Attr[stream.Packets](in.Format())
	if packets.Bits < minFrameBits {
		return 0, graph.BadPort("in", "has %d bits a frame, and a packet needs %d; set frame_bits as the sender did", packets.Bits, minFrameBits)
	}
	return packets.Bits, nil
}

// heardFrame is what a frame carried, after decoding if it had a code.
type heardFrame struct {
	bits     []stream.Bit
	sequence int64
	airtime  float64
}

// heardFrames yields the frames at a sink's two inputs.
func heardFrames(env *graph.Env, in, decoded *graph.In[stream.Bit], frameBits int) iter.Seq2[heardFrame, error] {
	return func(yield func(heardFrame, error) bool) {
		layouts, information := codes.NewLayouts(frameBits, decoded.Format(), in.Format()), codes.NewDecoded(decoded)
		bitsOf := func(frame *stream.FrameItems[stream.Bit]) ([]stream.Bit, error) {
			id, coded := frame.Tag(stream.TagCode)
			if !coded {
				return frame.Lanes[0], nil
			}
			if !decoded.Connected() {
				return nil, fmt.Errorf("the frames were sent with %s, but nothing feeds %s.decoded; add the part decoding, as receive_file has it",
					codes.Describe(int(id)), env.Name())
			}
			layout, err := layouts.Of(int(id))
			if err != nil {
				return nil, err
			}
			return information.Next(layout, frame.Sequence)
		}
		for frame, err := range stream.ReadFrames(in, frameBits) {
			var heard heardFrame
			if err == nil {
				heard.sequence = frame.Sequence
				heard.airtime, _ = frame.Tag(stream.TagAirtime)
				heard.bits, err = bitsOf(frame)
			}
			if !yield(heard, err) || err != nil {
				return
			}
		}
		codes.Finish(decoded)
	}
}
