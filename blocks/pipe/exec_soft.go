package pipe

import (
	"context"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[ExecSoft]("exec_soft", `A soft detector that is another program, such as a neural network

It works as exec does, with a record for each symbol:

	in   [("r", "<c8", (nr,)), ("h", "<c8", (nr, nt)), ("noise", "<f4")]
	out  [("llr", "<f4", (bits,))]

An LLR is ln P(0)/P(1). A symbol's bits are its row in the array codebook, in
binary, with the most significant first. The block drops a frame's padding.

	[blocks.soft]
	type = "exec_soft"
	command = ["python3", "examples/numpy-steps/steps.py"]`)
}

// ExecSoft is a soft detector that hands its observations to another program.
type ExecSoft struct {
	In  graph.In[stream.Observation] `help:"received values with channel gains and noise variance"`
	Out graph.Out[stream.LLR]        `help:"ln P(0)/P(1) for each bit, in the order sent"`
	program

	link observations
}

// bitsIn returns the bits in the first so many symbols, without the padding of frames.
func (e *ExecSoft) bitsIn(symbols int64) int64 {
	width, frame := int64(e.link.BitsPerSymbol()), int64(e.stream.FrameSymbols)
	if frame == 0 {
		return symbols * width
	}
	return symbols/frame*int64(e.stream.FrameBits) + symbols%frame*width
}

func (e *ExecSoft) codec() codec[stream.Observation, stream.LLR] {
	width := e.link.BitsPerSymbol()
	return codec[stream.Observation, stream.LLR]{
		reads: e.link.record(), writes: record{{"llr", floatType, []int{width}}}, encode: e.link.encode, produced: e.bitsIn,
		decode: func(c *graph.Chunk[stream.LLR], answers []byte, symbol int64) error {
			for llr := c.Lanes[0]; len(llr) > 0; symbol, answers = symbol+1, answers[width*floatType.bytes:] {
				n, bits := numbers{rest: answers}, e.bitsIn(symbol+1)-e.bitsIn(symbol)
				for i := range bits {
					llr[i] = stream.LLR(n.float())
				}
				if err := n.check("symbol", symbol); err != nil {
					return err
				}
				llr = llr[bits:]
			}
			return nil
		}}
}

// Setup implements [graph.Block].
func (e *ExecSoft) Setup(env *graph.Env) (err error) {
	in := e.In.Format()
	if e.link.Reception, err = stream.AnyReceptionOf(in, "in"); err != nil {
		return err
	}
	out := in
	out.Lanes, out.Rate = 1, 0
	e.Out.SetFormat(stream.WithAlphabet(out, e.link.Alphabet))
	return setup(env, &e.program, describe(in, e.link.NR), e.codec())
}

// Run implements [graph.Block].
func (e *ExecSoft) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, e.codec())
}
