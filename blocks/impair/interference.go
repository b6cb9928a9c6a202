package impair

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/resample"
	"github.com/smflow/smflow/internal/dsp/rng"
)

func init() {
	flowfile.Register[Interference]("interference", `Adds another transmitter: a tone, or a band of Gaussian noise

It reaches every antenna equally strongly, each at a random phase that does not
change. P is the signal's mean power at one antenna, averaged over the fades. A
band is flat over 0.84 of bandwidth_hz, and 6 dB down at its edges.

	y[i][n] = x[i][n] + exp(jφ[i]) · u[n],   mean |u|² = P · 10^(level_db/10)

	[blocks.interferer]
	type = "interference"
	level_db = -10
	offset_hz = 200e3`)
}

// Interference adds another transmitter's signal.
type Interference struct {
	ports
	LevelDB     float64 `param:"level_db" default:"-inf" min:"-inf" max:"100" live:"true" help:"its power in dB relative to the signal; -inf for none"`
	OffsetHz    float64 `param:"offset_hz" default:"200e3" only:"level_db!=-inf" live:"true" help:"its centre, in Hz from the receiver's"`
	BandwidthHz float64 `param:"bandwidth_hz" min:"0" only:"level_db!=-inf" live:"true" help:"its width in Hz; 0 for a tone"`
	Seed        int64   `param:"seed" default:"1" help:"seed of the phases and the noise"`
	reference

	env        *graph.Env
	rms, width float64
	carrier    dsp.Oscillator
	band       func() *resample.Resampler // for width, made when it is first needed
	key        rng.Key
}

// Setup implements [graph.Block].
func (b *Interference) Setup(env *graph.Env) error {
	b.keepFormat(env)
	if b.Idle() {
		env.Unused("signal_power", "with level_db = -inf")
	}
	b.env, b.carrier = env, dsp.Oscillator{}
	return b.Adjust(0)
}

// Adjust implements [graph.Adjuster]. The carrier's phase goes on from where it was.
func (b *Interference) Adjust(at int64) (err error) {
	if b.Idle() {
		return nil
	}
	cycles, err := b.perSample("offset_hz", b.OffsetHz)
	if err != nil {
		return err
	}
	b.width = 0
	if rate := b.In.Format().Rate; b.BandwidthHz > 0 {
		if rate == 0 {
			return errNoRate("bandwidth_hz")
		}
		if b.width = b.BandwidthHz / rate; b.width > 1 || b.width < 1.0/resample.MaxStep {
			return graph.BadParam("bandwidth_hz", "%g does not suit a stream of %g samples per second; use %g to %g, or 0 for a tone",
				b.BandwidthHz, rate, rate/resample.MaxStep, rate)
		}
	}
	b.band = sync.OnceValue(func() *resample.Resampler { return resample.New(b.width) })
	if b.rms, err = b.amplitude(b.In.Format(), b.LevelDB); err == nil {
		b.key = rng.NewKey(b.Seed, b.env.Trial().Index, b.env.Name())
		b.carrier.Tune(cycles, at)
	}
	return err
}

// Idle implements [flowfile.Idler].
func (b *Interference) Idle() bool { return math.IsInf(b.LevelDB, -1) }

// KeepsBand tells a later block that interpolates whether this one adds no frequency.
func (b *Interference) KeepsBand() bool { return b.Idle() && !b.live }

// Run implements [graph.Block].
func (b *Interference) Run(context.Context) error { return b.update(b.Idle, b.newFill) }

func (b *Interference) newFill() fill {
	baseband := func(dst []complex64, _ int64) {
		clear(dst)
		dsp.AddConst(dst, dst, 1)
	}
	if b.width > 0 {
		baseband = noiseBand(b.key.Sub(0), b.band())
	}
	var wave []complex64
	return func(dst, src *chunk) {
		wave = slices.Grow(wave[:0], src.Len())[:src.Len()]
		baseband(wave, src.Offset)
		b.carrier.Shift(wave, wave, src.Offset)
		copyLanes(dst, src)
		for i, lane := range dst.Lanes {
			dsp.AddScaled(lane, wave, complex64(complex(b.rms, 0)*dsp.Turn(b.key.Uniform(uint64(i)))))
		}
	}
}

// noiseBand returns a source of unit power: white noise, interpolated by r.
func noiseBand(key rng.Key, r *resample.Resampler) func(dst []complex64, offset int64) {
	sigma := float32(math.Sqrt(0.5 / r.NoiseGain()))
	var white []complex64
	return func(dst []complex64, offset int64) {
		first := r.First(offset)
		n := int(r.First(offset+int64(len(dst))-1)-first) + r.Taps()
		white = slices.Grow(white[:0], n)[:n]
		key.Normal(dsp.Floats(white), 2*uint64(first+int64(r.Taps())), sigma)
		r.Filter([][]complex64{dst}, [][]complex64{white}, first, offset)
	}
}
