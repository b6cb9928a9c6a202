package pipe

import (
	"context"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[ExecIQ]("exec_iq", `Passes IQ samples through another program, such as a channel model

It works as exec does, with a record for each sample. So the program reads and
writes complex64 with the antennas interleaved:

	in, out  [("iq", "<c8", (antennas,))]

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

func (e *ExecIQ) codec() codec[complex64, complex64] {
	return laneCodec(field{"iq", complexType, []int{e.In.Format().Lanes}}, appendComplex, (*numbers).complex)
}

// Setup implements [graph.Block].
func (e *ExecIQ) Setup(env *graph.Env) error {
	e.Out.SetFormat(e.In.Format())
	return setup(env, &e.program, describe(e.In.Format(), 0), e.codec())
}

// Run implements [graph.Block].
func (e *ExecIQ) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, e.codec())
}
