package impair

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
)

func init() {
	flowfile.Register[PhaseNoise]("phase_noise", `Lets the carrier's phase wander, as a free-running oscillator's does

The phase is a Wiener process. It spreads a tone into a Lorentzian line whose
full width at half power is linewidth_hz. Far from the carrier, an oscillator
with L dBc/Hz at an offset of f Hz has a linewidth of 2π · f² · 10^(L/10).

	y[n] = x[n] · exp(jθ[n]),   θ[n] − θ[n−1] ~ N(0, 2π · linewidth_hz / rate)

	[blocks.lo]
	type = "phase_noise"
	linewidth_hz = 100`)
}

// PhaseNoise lets the carrier's phase wander as a Wiener process.
type PhaseNoise struct {
	ports
	LinewidthHz float64 `param:"linewidth_hz" min:"0" live:"true" help:"full width at half power of the oscillator's line, in Hz"`
	Independent bool    `param:"independent" only:"linewidth_hz!=0" help:"give each antenna an oscillator of its own"`
	Seed        int64   `param:"seed" default:"1" help:"seed of the random phase"`

	linewidth float64 // in cycles per sample
	key       rng.Key
}

// Setup implements [graph.Block].
func (p *PhaseNoise) Setup(env *graph.Env) (err error) {
	p.keepFormat(env)
	if p.linewidth, err = p.perSample("linewidth_hz", p.LinewidthHz); p.linewidth != 0 {
		p.key = rng.NewKey(p.Seed, env.Trial().Index, env.Name())
	}
	if p.In.Format().Lanes == 1 {
		env.Unused("independent", "with one antenna")
	}
	return err
}

// Memoryless tells a sweep whether what is drawn for one frame says nothing of the next.
func (*PhaseNoise) Memoryless() bool { return true }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (p *PhaseNoise) KeepsBand() bool { return p.LinewidthHz == 0 && !p.live }

// Run implements [graph.Block].
func (p *PhaseNoise) Run(context.Context) error {
	if p.linewidth == 0 && !p.live {
		return p.passThrough()
	}
	phases := make([]int64, p.In.Format().Lanes)
	var steps []float32
	var carrier []complex64
	// A phase that has wandered stays where it is when the linewidth returns to 0.
	wandered := false
	return graph.Update(&p.In, &p.Out, func(dst, src *chunk) {
		if wandered = wandered || p.linewidth != 0; !wandered {
			copyLanes(dst, src)
			return
		}
		sigma := float32(math.Sqrt(p.linewidth/(2*math.Pi)) * (1 << turnBits))
		steps, carrier = slices.Grow(steps[:0], src.Len())[:src.Len()], slices.Grow(carrier[:0], src.Len())[:src.Len()]
		for i, lane := range src.Lanes {
			if i == 0 || p.Independent {
				p.key.Sub(i).Normal(steps, uint64(src.Offset), sigma)
				phases[i] = walk(carrier, steps, phases[i])
			}
			dsp.Mul(dst.Lanes[i], lane, carrier)
		}
	})
}

// A phase is a whole number of 2^-turnBits turns, so that it wraps exactly.
// Its top bits pick a phasor from each of two tables, which resolves 6 µrad.
const (
	turnBits  = 48
	tableBits = 10
	tableSize = 1 << tableBits
)

type phasorTables struct{ coarse, fine [tableSize]complex64 }

var tables = sync.OnceValue(func() *phasorTables {
	t := &phasorTables{}
	for i := range tableSize {
		t.coarse[i] = complex64(dsp.Turn(float64(i) / tableSize))
		t.fine[i] = complex64(dsp.Turn((float64(i) + 0.5) / (tableSize * tableSize)))
	}
	return t
})

// walk fills carrier with the phasors of a phase that takes the given steps,
// and returns the last phase.
func walk(carrier []complex64, steps []float32, phase int64) int64 {
	t := tables()
	for i, step := range steps {
		phase += int64(step)
		a := t.coarse[phase>>(turnBits-tableBits)&(tableSize-1)]
		b := t.fine[phase>>(turnBits-2*tableBits)&(tableSize-1)]
		carrier[i] = complex(
			float32(real(a)*real(b))-float32(imag(a)*imag(b)),
			float32(imag(a)*real(b))+float32(real(a)*imag(b)))
	}
	return phase
}
