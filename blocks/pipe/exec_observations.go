package pipe

import (
	"cmp"
	"context"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[ExecObservations]("exec_observations", `Passes observations through another program, such as a denoiser of gains

It works as exec does, with a record for each symbol:

	in, out  [("r", "<c8", (nr,)), ("h", "<c8", (nr, nt)), ("noise", "<f4")]

	[blocks.refine]
	type = "exec_observations"
	command = ["python3", "examples/numpy-steps/steps.py"]`)
}

// ExecObservations hands observations to another program, and takes as many back.
type ExecObservations struct {
	In  graph.In[stream.Observation]  `help:"received values with channel gains and noise variance"`
	Out graph.Out[stream.Observation] `help:"the program's observations"`
	program

	link observations
}

func (e *ExecObservations) codec() codec[stream.Observation, stream.Observation] {
	return codec[stream.Observation, stream.Observation]{reads: e.link.record(), writes: e.link.record(), encode: e.link.encode,
		decode: func(c *graph.Chunk[stream.Observation], answers []byte, first int64) error {
			n := numbers{rest: answers}
			for k := range c.Len() {
				if err := cmp.Or(e.link.decode(c, &n, k, k+1), n.check("symbol", first+int64(k))); err != nil {
					return err
				}
			}
			return nil
		}}
}

// Setup implements [graph.Block].
func (e *ExecObservations) Setup(env *graph.Env) (err error) {
	format := e.In.Format()
	if e.link.Reception, err = stream.AnyReceptionOf(format, "in"); err != nil {
		return err
	}
	e.Out.SetFormat(format)
	return setup(env, &e.program, describe(format, e.link.NR), e.codec())
}

// Run implements [graph.Block].
func (e *ExecObservations) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, e.codec())
}
