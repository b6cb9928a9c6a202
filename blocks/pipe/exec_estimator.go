package pipe

import (
	"cmp"
	"context"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() {
	flowfile.Register[ExecEstimator]("exec_estimator", `A channel estimator or equaliser that is another program

It works as exec does, with a record for each frame. That holds every row of the
frame, and the answer holds an observation for each of its n payload symbols:

	in   [("frame", "<c8", (rows, nr))]
	out  [("r", "<c8", (n, nr)), ("h", "<c8", (n, nr, nt)), ("noise", "<f4", (n,))]

The arrays roles and known say what each row is for, and what was sent in it.
The frame's SNR is the mean of |h|² over that of noise.

	[blocks.estimator]
	type = "exec_estimator"
	command = ["python3", "examples/numpy-steps/steps.py"]`)
}

// ExecEstimator hands whole frames to another program, and takes observations of their payloads back.
type ExecEstimator struct {
	In  graph.In[complex64]           `help:"frames from a sync block"`
	Out graph.Out[stream.Observation] `help:"each payload symbol with the program's estimates, and each frame's SNR as a tag"`
	program

	link          observations
	rows, symbols int // of a frame
}

func (e *ExecEstimator) codec() codec[complex64, stream.Observation] {
	return codec[complex64, stream.Observation]{
		reads: record{{"frame", complexType, []int{e.rows, e.link.NR}}}, writes: e.link.record(e.symbols),
		frame: e.rows, produced: func(frames int64) int64 { return frames * int64(e.symbols) },
		encode: interleaving(appendComplex), decode: e.decode}
}

func (e *ExecEstimator) decode(c *graph.Chunk[stream.Observation], answers []byte, frame int64) error {
	n := numbers{rest: answers}
	for from := 0; from < c.Len(); from, frame = from+e.symbols, frame+1 {
		if err := cmp.Or(e.link.decode(c, &n, from, from+e.symbols), n.check("frame", frame)); err != nil {
			return err
		}
		c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset + int64(from), Key: stream.TagSNR, Value: e.snrDB(c, from)})
	}
	return nil
}

// snrDB is that of the frame that starts at an item. It is kept finite, as the stock estimator's is.
func (e *ExecEstimator) snrDB(c *graph.Chunk[stream.Observation], from int) float64 {
	const least, most = -30, 150
	var power, noise float64
	gains := e.link.NR * e.link.NT
	for k := from; k < from+e.symbols; k++ {
		for i := range gains {
			h := complex128(e.link.Gain(c, k, i/e.link.NT, i%e.link.NT))
			power += (real(h)*real(h) + imag(h)*imag(h)) / float64(gains)
		}
		noise += float64(e.link.Noise(c, k))
	}
	if power == 0 {
		return least
	}
	return min(max(10*math.Log10(power/noise), least), most)
}

// Setup implements [graph.Block].
func (e *ExecEstimator) Setup(env *graph.Env) error {
	format := e.In.Format()
	about := describe(format, format.Lanes)
	_, framed := graph.Attr[stream.Framing](format)
	_, unshaped := graph.Attr[stream.Power](format)
	if _, oversampled := graph.Attr[stream.Pulse](format); about.layout == nil || about.FrameSymbols == 0 || !framed || unshaped || oversampled {
		return graph.BadPort("in", "its samples are not synchronised frames; feed it from sync or envelope_sync")
	}
	e.link.Reception, e.rows, e.symbols = stream.Reception{Alphabet: *about.alphabet, NR: format.Lanes}, about.layout.Len(), about.FrameSymbols
	e.Out.SetFormat(stream.WithReception(graph.WithoutAttr[stream.Framing](graph.WithAttr(format, *about.layout)), e.link.Reception))
	return setup(env, &e.program, about, e.codec())
}

// Run implements [graph.Block].
func (e *ExecEstimator) Run(ctx context.Context) error {
	return exchange(ctx, &e.program, &e.In, &e.Out, e.codec())
}
