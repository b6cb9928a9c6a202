package pipe

import (
	"context"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[ExecEnergy]("exec_energy", `Passes energies through another program, such as a model of a diode

It works as exec does, with a record for each sample:

	in, out  [("energy", "<f4", (antennas,))]

	[blocks.diode]
	type = "exec_energy"
	command = ["python3", "examples/numpy-steps/steps.py"]`)
}

// ExecEnergy hands energies to another program, and takes as many back.
type ExecEnergy struct {
	In  graph.In[float32]  `help:"energies, a lane for each antenna"`
	Out graph.Out[float32] `help:"the program's energies"`
	program
}

func (e *ExecEnergy) codec() codec[float32, float32] {
	return laneCodec(field{"energy", floatType, []int{e.In.Format().Lanes}}, appendFloat, (*numbers).float)
}

// Setup implements [graph.Block].
func (e *ExecEnergy) Setup(env *graph.Env) error {
	e.Out.SetFormat(e.In.Format())
	return setup(env, &e.program, describe(e.In.Format(), 0), e.codec())
}

// Run implements [graph.Block].
func (e *ExecEnergy) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, e.codec())
}
