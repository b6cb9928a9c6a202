package channel

import (
	"context"
	"math"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

func init() {
	flowfile.Register[Rayleigh]("rayleigh", `Symbol-level Rayleigh fading and noise, with ideal channel knowledge

There is no waveform, timing or estimation: the port named ideal hands the
detector the true gains and noise variance beside each received value.

	r[i] = h[i][antenna]·s + w[i],  h ~ CN(0, 1),  w ~ CN(0, 10^(−snr_db/10))

	[blocks.channel]
	type = "rayleigh"
	nr = 4
	snr_db = 20`)
	flowfile.Register[Rician]("rician", `Symbol-level Rician fading and noise, with ideal channel knowledge

As rayleigh, with a line of sight that is the same on every path.

	h = sqrt(K/(K+1)) + sqrt(1/(K+1))·CN(0, 1)

	[blocks.channel]
	type = "rician"
	k_factor = 4`)
}

// Rayleigh is the symbol-level channel with ideal channel knowledge.
type Rayleigh struct {
	In        graph.In[stream.Symbol]       `help:"symbols"`
	Ideal     graph.Out[stream.Observation] `help:"received values with the true gains and noise variance"`
	NR        int                           `param:"nr" default:"2" min:"1" max:"64" help:"receive antennas"`
	SNRdB     float64                       `param:"snr_db" default:"20" min:"-100" max:"inf" help:"mean signal-to-noise ratio at each receive antenna, in dB"`
	Coherence int                           `param:"coherence" default:"1" min:"1" max:"1e9" help:"consecutive symbols that share one fade"`
	Seed      int64                         `param:"seed" default:"1" help:"chooses the fades and the noise"`

	link stream.Link
	key  rng.Key
}

// Rician is [Rayleigh] with a line of sight.
type Rician struct {
	Rayleigh
	KFactor float64 `param:"k_factor" default:"4" min:"0" max:"1e9" help:"K, the power ratio of line of sight to scatter (not in dB)"`
}

// Setup implements [graph.Block].
func (b *Rayleigh) Setup(env *graph.Env) error {
	format := b.In.Format()
	constellation, ok := graph.Attr[stream.Constellation](format)
	if !ok {
		return graph.BadPort("in", "its symbols have no constellation; feed it from a mapper")
	}
	b.link = stream.Link{Constellation: constellation, NR: b.NR}
	b.key = rng.NewKey(b.Seed, env.Trial().Index, env.Name())
	format.Lanes = b.link.Lanes()
	b.Ideal.SetFormat(graph.WithAttr(graph.WithAttr(format, b.link), stream.Fading{Symbols: b.Coherence}))
	return nil
}

// Run implements [graph.Block].
func (b *Rayleigh) Run(context.Context) error { return b.run(0) }

// Run implements [graph.Block].
func (b *Rician) Run(context.Context) error { return b.run(b.KFactor) }

func (b *Rayleigh) run(kFactor float64) error {
	direct, scatter := ricianSplit(kFactor)
	variance := noiseVariance(b.SNRdB)
	noise := float32(math.Sqrt(variance / 2))
	var levels []float32
	for _, level := range b.link.Levels {
		levels = append(levels, float32(level))
	}
	return graph.Map(&b.In, &b.Ideal, func(dst *graph.Chunk[stream.Observation], src *graph.Chunk[stream.Symbol]) {
		lanes := modem.Planes(dst.Lanes)
		last := len(lanes) - 1
		for i, lane := range lanes[:last] {
			if i < 2*b.NR {
				b.key.Sub(i).Normal(lane, uint64(src.Offset), noise)
				continue
			}
			b.drawGains(lane, b.key.Sub(i), src.Offset, float32(scatter))
			if realPart := i/b.NR%2 == 0; realPart && direct > 0 {
				for k := range lane {
					lane[k] += float32(direct)
				}
			}
		}
		dsp.Fill(lanes[last], float32(variance))
		sm.AddFaded(lanes, modem.Words(src.Lanes[0]), b.link.NT, b.NR, levels)
	})
}

func (b *Rayleigh) drawGains(lane []float32, key rng.Key, offset int64, sigma float32) {
	coherence := int64(b.Coherence)
	first, last := offset/coherence, (offset+int64(len(lane))-1)/coherence
	key.Normal(lane[:last-first+1], uint64(first), sigma)
	// Spread backwards, so that no fade is overwritten before it is used.
	for fade := last; coherence > 1 && fade >= first; fade-- {
		from, to := max(fade*coherence-offset, 0), min((fade+1)*coherence-offset, int64(len(lane)))
		dsp.Fill(lane[from:to], lane[fade-first])
	}
}
