package pipe

import (
	"context"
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
noise. antenna and level count from 0, and index the patterns and the points. The
environment variable SMFLOW_STREAM holds JSON with version (1), nt, nr, points
as pairs [re, im], patterns as lists of antennas and, for unipolar PAM from one
antenna at a time, levels. The program may buffer as it likes, and prints its
own messages to standard error. A flowgraph with this block runs only with
--allow-exec.

	[blocks.detector]
	type = "exec"
	command = ["python3", "examples/numpy-detector/detector.py"]`)
}

// Exec is a detector that hands its observations to another program.
type Exec struct {
	rx.Detector
	program
	AnyAlphabet bool `param:"any_alphabet" help:"the program reads points and patterns, and so knows more than the levels of PAM"`

	reception stream.Reception
}

// Setup implements [graph.Block].
func (e *Exec) Setup(env *graph.Env) (err error) {
	format := e.In.Format()
	if e.reception, err = stream.ReceptionOf(format, "in"); err != nil {
		return err
	}
	var pam bool
	if e.Link, pam = graph.Attr[stream.Link](format); !pam && !e.AnyAlphabet {
		return graph.BadParam("any_alphabet", "is false, so the program knows only the levels of unipolar PAM, but the link sends %s; "+
			"set it to true if the program reads points and patterns from SMFLOW_STREAM", e.reception.Alphabet)
	}
	format.Lanes = 1
	e.Out.SetFormat(stream.WithAlphabet(format, e.reception.Alphabet))
	about := description{NT: e.reception.NT, NR: e.reception.NR, Levels: e.Link.Levels, Patterns: e.reception.Patterns}
	for _, p := range e.reception.Points {
		about.Points = append(about.Points, [2]float64{real(p), imag(p)})
	}
	return e.setup(env, about)
}

// Run implements [graph.Block].
func (e *Exec) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, codec[stream.Observation, stream.Symbol]{
		encode: e.encode, decode: e.decode, answerBytes: 2})
}

func (e *Exec) encode(records []byte, c *graph.Chunk[stream.Observation]) []byte {
	for k := range c.Len() {
		for i := range e.reception.NR {
			records = appendComplex(records, e.reception.Received(c, k, i))
		}
		for i := range e.reception.NR {
			for n := range e.reception.NT {
				records = appendComplex(records, e.reception.Gain(c, k, i, n))
			}
		}
		records = appendFloat(records, e.reception.Noise(c, k))
	}
	return records
}

func (e *Exec) decode(c *graph.Chunk[stream.Symbol], records []byte) error {
	for k := range c.Len() {
		antenna, level := int(records[2*k]), int(records[2*k+1])
		if antenna >= len(e.reception.Patterns) || level >= len(e.reception.Points) {
			return fmt.Errorf("gave antenna %d and level %d for symbol %d, but they run from 0 to %d and 0 to %d (its output there reads %q)",
				antenna, level, c.Offset+int64(k), len(e.reception.Patterns)-1, len(e.reception.Points)-1, records[2*k:min(len(records), 2*k+16)])
		}
		c.Lanes[0][k] = stream.NewSymbol(antenna, level)
	}
	return nil
}
