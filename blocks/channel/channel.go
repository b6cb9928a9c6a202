package channel

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
)

func init() {
	flowfile.Register[Channel]("channel", `Flat MIMO channel for waveforms: Rayleigh, Rician or a fixed matrix

A new H is drawn at each frame tag. A stream without them, such as a recording,
keeps one H, unless coherence is set. Frame tags go no further, since a
receiver must find frames by itself. Add noise with the noise block.

	y = H·x,  H = sqrt(K/(K+1))·LOS + sqrt(1/(K+1))·W,  W[i][n] ~ CN(0, 1)

	[blocks.channel]
	type = "channel"
	fading = "fixed"
	matrix = [[1, "0.3-0.2j"], ["0.5j", 0.9]]`)
}

// Channel mixes the transmit antennas' waveforms into the receive antennas'.
type Channel struct {
	In        graph.In[complex64]  `help:"IQ samples for each transmit antenna"`
	Out       graph.Out[complex64] `help:"IQ samples for each receive antenna"`
	NR        int                  `param:"nr" default:"2" min:"1" max:"64" help:"receive antennas"`
	Fading    string               `param:"fading" default:"rayleigh" choices:"rayleigh,rician,fixed" help:"how H is chosen"`
	KFactor   float64              `param:"k_factor" default:"4" min:"0" max:"1e9" help:"for rician: K, the power ratio of line of sight to scatter (not in dB)"`
	Matrix    [][]complex128       `param:"matrix" help:"a row for each receive antenna: H for fixed, or LOS for rician, where it defaults to all ones"`
	Coherence int64                `param:"coherence" min:"0" help:"samples that share one H; 0 for one H a frame"`
	Seed      int64                `param:"seed" default:"1" help:"chooses the fades"`

	key             rng.Key
	direct, scatter float64
}

// Setup implements [graph.Block].
func (b *Channel) Setup(env *graph.Env) error {
	format := b.In.Format()
	if err := b.checkMatrix(format.Lanes); err != nil {
		return err
	}
	b.direct, b.scatter = 1, 0
	switch b.Fading {
	case "rayleigh":
		b.direct, b.scatter = ricianSplit(0)
	case "rician":
		b.direct, b.scatter = ricianSplit(b.KFactor)
	}
	if b.scatter > 0 {
		b.key = rng.NewKey(b.Seed, env.Trial().Index, env.Name())
	}
	format.Lanes = b.NR
	b.Out.SetFormat(format)
	return nil
}

// ricianSplit returns the amplitude of the line of sight, and the standard
// deviation of each real part of the scatter.
func ricianSplit(k float64) (direct, scatter float64) {
	return math.Sqrt(k / (k + 1)), math.Sqrt(0.5 / (k + 1))
}

func (b *Channel) checkMatrix(nt int) error {
	switch {
	case len(b.Matrix) == 0 && b.Fading == "fixed":
		return graph.BadParam("matrix", "is required with fading = \"fixed\"; give %d rows of %d gains", b.NR, nt)
	case len(b.Matrix) == 0:
		return nil
	case b.Fading == "rayleigh":
		return graph.BadParam("matrix", "has no effect on Rayleigh fading; set fading = \"fixed\" or \"rician\"")
	case len(b.Matrix) != b.NR:
		return graph.BadParam("matrix", "has %d rows for %d receive antennas; give a row for each, or change nr", len(b.Matrix), b.NR)
	}
	for i, row := range b.Matrix {
		if len(row) != nt {
			return graph.BadParam("matrix", "row %d has %d gains for %d transmit antennas; give one for each, or change nt", i+1, len(row), nt)
		}
		for _, gain := range row {
			if size := cmplx.Abs(gain); math.IsNaN(size) || size > 1e15 {
				return graph.BadParam("matrix", "row %d holds %v; use gains of magnitude 1e15 at most", i+1, gain)
			}
		}
	}
	return nil
}

// Run implements [graph.Block].
func (b *Channel) Run(context.Context) error {
	gains := make([]complex64, b.NR*b.In.Format().Lanes)
	var fade int64
	b.draw(gains, fade)
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[complex64]) {
		from := 0
		nextFade := func(offset int64) {
			to := int(offset - src.Offset)
			mix(dst.Lanes, src.Lanes, gains, from, to)
			from, fade = to, fade+1
			b.draw(gains, fade)
		}
		dst.Tags = dst.Tags[:0]
		for _, tag := range src.Tags {
			if tag.Key != stream.TagFrame {
				dst.Tags = append(dst.Tags, tag)
			} else if b.Coherence == 0 {
				nextFade(tag.Offset)
			}
		}
		for b.Coherence > 0 && fade < (src.End()-1)/b.Coherence {
			nextFade((fade + 1) * b.Coherence)
		}
		mix(dst.Lanes, src.Lanes, gains, from, src.Len())
	})
}

func (b *Channel) draw(gains []complex64, fade int64) {
	parts := dsp.Floats(gains)
	b.key.Normal(parts, uint64(fade)*uint64(len(parts)), float32(b.scatter))
	nt := len(gains) / b.NR
	for j := range gains {
		sight := complex128(1)
		if len(b.Matrix) > 0 {
			sight = b.Matrix[j/nt][j%nt]
		}
		gains[j] += complex64(sight * complex(b.direct, 0))
	}
}

func mix(dst, src [][]complex64, gains []complex64, from, to int) {
	const run = 512 // samples that stay in the nearest cache from pass to pass
	for ; from < to; from += run {
		end := min(from+run, to)
		for i, lane := range dst {
			row := gains[i*len(src):]
			dsp.Scale(lane[from:end], src[0][from:end], row[0])
			for n := 1; n < len(src); n++ {
				dsp.AddScaled(lane[from:end], src[n][from:end], row[n])
			}
		}
	}
}
