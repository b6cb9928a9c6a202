package pipe

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[Exec]("exec", `A detector that is another program, such as a NumPy script

The program reads a record for each symbol from its standard input, and writes
one for each to its standard output. As NumPy types, little-endian and packed:

	in   [("r", "<c8", (nr,)), ("h", "<c8", (nr, nt)), ("noise", "<f4")]
	out  [("antenna", "u1"), ("level", "u1")]

r is what was received, h the channel and noise the variance of the complex
noise. antenna and level count from 0, and index the patterns and the points. With
a codebook, out is [("row", "<u2")], and r is (uses, nr) if there are several uses.

The environment variable SMFLOW_STREAM holds JSON that describes the records and
the link; docs/writing-a-block.md lists its keys. The program may buffer as it
likes, and prints its own messages to standard error. A flowgraph with this block
runs only with --allow-exec.

	[blocks.detector]
	type = "exec"
	command = ["python3", "examples/numpy-detector/detector.py"]`)
}

// Exec is a detector that hands its observations to another program.
type Exec struct {
	rx.Detector
	program
	AnyAlphabet bool `param:"any_alphabet" help:"the program reads points and patterns, and so knows more than the levels of PAM"`
	AnyCodebook bool `param:"any_codebook" help:"the program reads the codebook, and answers with its rows"`

	link observations
}

func (e *Exec) codec() codec[stream.Observation, stream.Symbol] {
	decision := record{{name: "antenna", typ: indexType}, {name: "level", typ: indexType}}
	if e.link.Codebook != nil {
		decision = record{{name: "row", typ: rowType}}
	}
	return codec[stream.Observation, stream.Symbol]{reads: e.link.record(), writes: decision, encode: e.link.encode, decode: e.decode}
}

// Setup implements [graph.Block].
func (e *Exec) Setup(env *graph.Env) (err error) {
	in := e.In.Format()
	if e.link.Reception, err = stream.AnyReceptionOf(in, "in"); err != nil {
		return err
	}
	var pam bool
	switch e.Link, pam = graph.Attr[stream.Link](in); {
	case e.link.Codebook != nil && !e.AnyCodebook:
		return graph.BadParam("any_codebook", "is false, so the program knows no codebooks, but the link sends %s; "+
			"set it to true if the program answers with rows, as examples/numpy-steps/steps.py does", e.link.Alphabet)
	case e.link.Codebook == nil && !pam && !e.AnyAlphabet:
		return graph.BadParam("any_alphabet", "is false, so the program knows only the levels of unipolar PAM, but the link sends %s; "+
			"set it to true if the program reads points and patterns from SMFLOW_STREAM", e.link.Alphabet)
	}
	out := in
	out.Lanes = 1
	e.Out.SetFormat(stream.WithAlphabet(out, e.link.Alphabet))
	return setup(env, &e.program, describe(in, e.link.NR), e.codec())
}

// Run implements [graph.Block].
func (e *Exec) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, e.codec())
}

func (e *Exec) decode(c *graph.Chunk[stream.Symbol], answers []byte, first int64) error {
	for k := range c.Len() {
		s, around := stream.Symbol(binary.LittleEndian.Uint16(answers[2*k:])), answers[2*k:min(len(answers), 2*k+16)]
		if e.link.Codebook != nil && int(s) >= e.link.Size() {
			return fmt.Errorf("gave row %d for symbol %d, but the rows run from 0 to %d (its output there reads %q)", s, first+int64(k), e.link.Size()-1, around)
		} else if e.link.Codebook == nil && (s.Pattern() >= len(e.link.Patterns) || s.Point() >= len(e.link.Points)) {
			return fmt.Errorf("gave antenna %d and level %d for symbol %d, but they run from 0 to %d and 0 to %d (its output there reads %q)",
				s.Pattern(), s.Point(), first+int64(k), len(e.link.Patterns)-1, len(e.link.Points)-1, around)
		}
		c.Lanes[0][k] = s
	}
	return nil
}
