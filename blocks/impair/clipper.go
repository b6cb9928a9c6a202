package impair

import (
	"context"
	"math"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
)

func init() {
	flowfile.Register[Clipper]("clipper", `Limits the amplitude, as a saturated amplifier or converter does

The limit A lies headroom_db above the signal's RMS amplitude. Mode envelope is
an amplifier, which keeps the phase. Mode iq is a converter, which limits I and
Q separately to ±A.

	y = x · min(1, A/|x|)

	[blocks.amplifier]
	type = "clipper"
	headroom_db = 3`)
}

// Clipper limits the amplitude.
type Clipper struct {
	ports
	HeadroomDB float64 `param:"headroom_db" default:"inf" min:"-100" max:"inf" live:"true" help:"the limit in dB above the signal's RMS amplitude; inf for none"`
	Mode       string  `param:"mode" default:"envelope" choices:"envelope,iq" only:"headroom_db!=inf" help:"whether to limit |x|, or I and Q separately"`
	reference

	limit float64
}

// Setup implements [graph.Block].
func (c *Clipper) Setup(env *graph.Env) (err error) {
	c.keepFormat(env)
	if c.limit = c.HeadroomDB; !math.IsInf(c.limit, 1) {
		c.limit, err = c.amplitude(c.In.Format(), c.HeadroomDB)
	} else {
		env.Unused("signal_power", "with headroom_db = inf")
	}
	return err
}

func (c *Clipper) off() bool { return math.IsInf(c.HeadroomDB, 1) }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (c *Clipper) KeepsBand() bool { return c.off() && !c.live }

// Run implements [graph.Block].
func (c *Clipper) Run(context.Context) error {
	if c.Mode == "iq" {
		return c.eachLane(c.off, c.clipParts)
	}
	return c.eachLane(c.off, c.clipEnvelope)
}

func (c *Clipper) clipParts(_ int, dst, src []complex64) {
	limit, parts := float32(c.limit), dsp.Floats(dst)
	for n, v := range dsp.Floats(src) {
		parts[n] = clamp(v, limit)
	}
}

func (c *Clipper) clipEnvelope(_ int, dst, src []complex64) {
	ceiling := float32(c.limit * c.limit)
	for n, x := range src {
		if energy := float32(real(x)*real(x)) + float32(imag(x)*imag(x)); energy > ceiling {
			shrink := float32(math.Sqrt(float64(ceiling / energy)))
			x = complex(shrink*real(x), shrink*imag(x))
		}
		dst[n] = x
	}
}

// clamp limits v to ±limit. It is quicker than min and max, which must order
// zeros and NaNs.
func clamp(v, limit float32) float32 {
	switch {
	case v > limit:
		return limit
	case v < -limit:
		return -limit
	}
	return v
}
