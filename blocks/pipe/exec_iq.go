package pipe

import (
	"context"
	"fmt"
	"math/cmplx"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[ExecIQ]("exec_iq", `Passes IQ samples through another program, such as a channel model

The program reads little-endian complex64 samples from its standard input, the
antennas interleaved, and writes as many to its standard output. The environment
variable SMFLOW_STREAM holds JSON with version (1), antennas and, if it is
known, rate. The program may buffer as it likes, and prints its own messages to
standard error. A flowgraph with this block runs only with --allow-exec.

	[blocks.amplifier]
	type = "exec_iq"
	command = ["python3", "amplifier.py"]`)
}

// ExecIQ hands IQ samples to another program, and takes as many back.
type ExecIQ struct {
	In  graph.In[complex64]  `help:"samples, a lane for each antenna"`
	Out graph.Out[complex64] `help:"the program's samples"`
	program
}

// Setup implements [graph.Block].
func (e *ExecIQ) Setup(env *graph.Env) error {
	format := e.In.Format()
	e.Out.SetFormat(format)
	return e.setup(env, description{Antennas: format.Lanes, Rate: format.Rate})
}

// Run implements [graph.Block].
func (e *ExecIQ) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, codec[complex64, complex64]{
		encode: interleave, decode: deinterleave, answerBytes: complexBytes * e.In.Format().Lanes})
}

func interleave(records []byte, c *graph.Chunk[complex64]) []byte {
	for k := range c.Len() {
		for _, lane := range c.Lanes {
			records = appendComplex(records, lane[k])
		}
	}
	return records
}

func deinterleave(c *graph.Chunk[complex64], records []byte) error {
	for k := range c.Len() {
		for _, lane := range c.Lanes {
			lane[k], records = readComplex(records), records[complexBytes:]
			if z := complex128(lane[k]); cmplx.IsNaN(z) || cmplx.IsInf(z) {
				return fmt.Errorf("gave %v for sample %d, which is not finite", z, c.Offset+int64(k))
			}
		}
	}
	return nil
}
