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
noise; antenna and level count from 0. The environment variable SMFLOW_STREAM
holds JSON with version (1), nt, nr and levels. The program may buffer as it
likes, and prints its own messages to standard error. A flowgraph with this
block runs only with --allow-exec.

	[blocks.detector]
	type = "exec"
	command = ["python3", "examples/numpy-detector/detector.py"]`)
}

// Exec is a detector that hands its observations to another program.
type Exec struct {
	rx.Detector
	program
}

// Setup implements [graph.Block].
func (e *Exec) Setup(env *graph.Env) error {
	if err := e.Detector.Setup(env); err != nil {
		return err
	}
	return e.setup(env, description{NT: e.Link.NT, NR: e.Link.NR, Levels: e.Link.Levels})
}

// Run implements [graph.Block].
func (e *Exec) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, codec[stream.Observation, stream.Symbol]{
		encode: e.encode, decode: e.decode, answerBytes: 2})
}

func (e *Exec) encode(records []byte, c *graph.Chunk[stream.Observation]) []byte {
	for k := range c.Len() {
		for i := range e.Link.NR {
			records = appendComplex(records, e.Link.Received(c, k, i))
		}
		for i := range e.Link.NR {
			for n := range e.Link.NT {
				records = appendComplex(records, e.Link.Gain(c, k, i, n))
			}
		}
		records = appendFloat(records, e.Link.Noise(c, k))
	}
	return records
}

func (e *Exec) decode(c *graph.Chunk[stream.Symbol], records []byte) error {
	for k := range c.Len() {
		antenna, level := int(records[2*k]), int(records[2*k+1])
		if antenna >= e.Link.NT || level >= len(e.Link.Levels) {
			return fmt.Errorf("gave antenna %d and level %d for symbol %d, but they run from 0 to %d and 0 to %d (its output there reads %q)",
				antenna, level, c.Offset+int64(k), e.Link.NT-1, len(e.Link.Levels)-1, records[2*k:min(len(records), 2*k+16)])
		}
		c.Lanes[0][k] = stream.NewSymbol(antenna, level)
	}
	return nil
}
