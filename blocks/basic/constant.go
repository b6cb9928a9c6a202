package basic

import (
	"context"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[Constant]("constant", `Repeats one real sample

Silence by default; a noise block after it makes a stream of noise alone.

	y[n] = value

	[blocks.silence]
	type = "constant"
	antennas = 2
	samples = 1000000`)
}

// Constant is the source that repeats one sample.
type Constant struct {
	Out        graph.Out[complex64] `help:"samples, a lane for each antenna"`
	Value      float64              `param:"value" min:"-1e9" max:"1e9" live:"true" help:"the sample; 1 is full scale"`
	Antennas   int                  `param:"antennas" default:"1" min:"1" max:"64" help:"lanes in the stream"`
	Samples    int64                `param:"samples" min:"0" max:"1e15" help:"samples for each antenna; 0 for no end"`
	SampleRate float64              `param:"sample_rate" min:"0" max:"1e12" help:"samples per second, for blocks that ask; 0 if unknown"`
}

// Setup implements [graph.Block].
func (b *Constant) Setup(*graph.Env) error {
	b.Out.SetFormat(graph.Format{Lanes: b.Antennas, Rate: b.SampleRate})
	return nil
}

// Run implements [graph.Block].
func (b *Constant) Run(context.Context) error {
	return generate(&b.Out, b.Samples, func(lane []complex64, _ int64) {
		clear(lane)
		dsp.AddConst(lane, lane, complex(float32(b.Value), 0))
	})
}
