package impair

import (
	"context"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
)

type samples = graphtest.Stream[complex64]

const (
	testRate = 1e6
	// testPower is the mean |x|² that waveform's format states.
	testPower = 0.25
)

func waveform(lanes ...[]complex64) samples {
	format := graph.WithAttr(graph.Format{Rate: testRate}, stream.Pulse{SPS: 4})
	return samples{Format: graph.WithAttr(format, stream.Power{SymbolEnergy: 4 * testPower}), Lanes: lanes}
}

func gaussian(seed int64, n int) []complex64 {
	x := make([]complex64, n)
	rng.NewKey(seed, 0, "test").Normal(dsp.Floats(x), 0, float32(math.Sqrt(testPower/2)))
	return x
}

func toneAt(cycles, n float64) complex128 { return cmplx.Rect(1, 2*math.Pi*cycles*n) }

func tone(cycles float64, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(toneAt(cycles, float64(i)))
	}
	return x
}

// meanProduct returns the mean of a·b*.
func meanProduct(a, b []complex64) complex128 {
	var sum complex128
	for i := range a {
		sum += complex128(a[i]) * cmplx.Conj(complex128(b[i]))
	}
	return sum / complex(float64(len(a)), 0)
}

func power(x []complex64) float64 { return real(meanProduct(x, x)) }

func run(t testing.TB, b graph.Block, input samples) samples {
	t.Helper()
	got, err := graphtest.Once[complex64](b, input, graphtest.Chunking{})
	require.NoError(t, err)
	return got
}

// active has every block at a setting at which it changes the samples but not
// their number.
var active = map[string]func() graph.Block{
	"carrier_offset": func() graph.Block { return &CarrierOffset{OffsetHz: -20e3} },
	"clock_offset":   func() graph.Block { return &ClockOffset{PPM: -20} },
	"phase_noise":    func() graph.Block { return &PhaseNoise{LinewidthHz: 100} },
	"dc_offset":      func() graph.Block { return &DCOffset{bias{LevelDB: -10}} },
	"lo_leakage":     func() graph.Block { return &LOLeakage{bias{LevelDB: -30}} },
	"iq_imbalance":   func() graph.Block { return &IQImbalance{GainDB: 1, PhaseDeg: 3} },
	"clipper":        func() graph.Block { return &Clipper{HeadroomDB: 6, Mode: "envelope"} },
	"quantizer":      func() graph.Block { return &Quantizer{Bits: 8, HeadroomDB: 15} },
	"antenna_gain":   func() graph.Block { return &AntennaGain{GainDB: []float64{0, -3}} },
	"interference":   func() graph.Block { return &Interference{OffsetHz: 1e4, BandwidthHz: 1e5} },
	"correlation":    func() graph.Block { return &AntennaCorrelation{Rho: 0.5} },
	"doppler":        func() graph.Block { return &Doppler{NR: 2, DopplerHz: 20, Redraw: "frame"} },
}

func TestChunkingChangesNothingAndTagsAndFormatPass(t *testing.T) {
	input := waveform(gaussian(1, 2500), gaussian(2, 2500))
	input.Format.Lanes = 2
	input.Tags = []graph.Tag{{Offset: 0, Key: stream.TagFrame}, {Offset: 1234, Key: stream.TagFrame, Value: 1}, {Offset: 2499, Key: "last"}}
	for name, newBlock := range active {
		t.Run(name, func(t *testing.T) {
			got := graphtest.Run[complex64](t, newBlock, input)
			assert.False(t, slices.Equal(input.Lanes[1], got.Lanes[1]))
			if name == "doppler" {
				assert.Equal(t, input.Tags[2:], got.Tags, "a receiver must find frames by itself")
			} else {
				assert.Equal(t, input.Tags, got.Tags)
			}
			assert.Equal(t, input.Format, graph.WithoutAttr[stream.Shift](got.Format))
		})
	}
}

func TestDefaultsCopyAnyStreamExactly(t *testing.T) {
	input := graphtest.Of(gaussian(1, 300), gaussian(2, 300))
	input.Lanes[0][7] = complex(float32(math.Inf(1)), 1e30)
	input.Tags = []graph.Tag{{Offset: 5, Key: "mark"}}
	for _, b := range []graph.Block{
		graph.Default[CarrierOffset](), graph.Default[ClockOffset](), graph.Default[PhaseNoise](),
		graph.Default[DCOffset](), graph.Default[LOLeakage](), graph.Default[IQImbalance](), graph.Default[Clipper](),
		graph.Default[Quantizer](), graph.Default[AntennaCorrelation](), graph.Default[DropSamples](),
		graph.Default[AntennaGain](), graph.Default[Interference](),
	} {
		got := run(t, b, input)
		assert.Equal(t, input.Lanes, got.Lanes, "%T", b)
		assert.Equal(t, input.Tags, got.Tags, "%T", b)
	}
}

func TestRefusals(t *testing.T) {
	bare, known := graphtest.Of(tone(0, 4)), waveform(tone(0, 4))
	for _, c := range []struct {
		block graph.Block
		input samples
		want  string
	}{
		{active["carrier_offset"](), bare, "offset_hz: is in Hz, but the stream's sample rate is unknown"},
		{active["phase_noise"](), bare, "linewidth_hz: is in Hz"},
		{active["doppler"](), bare, "doppler_hz: is in Hz"},
		{&CarrierOffset{OffsetHz: -6e5}, known, "use at most 500000"},
		{active["dc_offset"](), bare, "signal_power: the stream does not say"},
		{active["clipper"](), bare, "signal_power"},
		{active["quantizer"](), bare, "signal_power"},
		{&DCOffset{bias{PhaseDeg: []float64{1, 2}}}, known, "phase_deg: has 2 values"},
	} {
		_, err := graphtest.Once[complex64](c.block, c.input, graphtest.Chunking{})
		assert.ErrorContains(t, err, c.want)
	}
}

func BenchmarkBlocks(b *testing.B) {
	const n = 1 << 16
	input := waveform(gaussian(1, n), gaussian(2, n))
	input.Format.Lanes, input.Format.Rate = 2, 12e6
	measure := func(name string, newBlock func() graph.Block) {
		b.Run(name, func(b *testing.B) {
			g := graph.New(graph.Options{})
			graph.Add(g, "in", &repeat{input: input, total: int64(b.N)})
			graph.Add(g, "block", newBlock())
			graph.Add(g, "out", &discard{})
			require.NoError(b, g.Wire(graph.Connection{From: "in", FromPort: "out", To: "block", ToPort: "in"}))
			require.NoError(b, g.Wire(graph.Connection{From: "block", FromPort: "out", To: "out", ToPort: "in"}))
			require.NoError(b, g.Run(b.Context()))
		})
	}
	measure("copy", func() graph.Block { return &CarrierOffset{} })
	for _, name := range slices.Sorted(maps.Keys(active)) {
		measure(name, active[name])
	}
}

type repeat struct {
	Out   graph.Out[complex64]
	input samples
	total int64
}

func (r *repeat) Setup(*graph.Env) error {
	r.Out.SetFormat(r.input.Format)
	return nil
}

func (r *repeat) Run(context.Context) error {
	for r.Out.Offset() < r.total {
		c := r.Out.Next(r.Out.Size())
		for i, lane := range c.Lanes {
			copy(lane, r.input.Lanes[i])
		}
		r.Out.Send(c)
	}
	return nil
}

type discard struct{ In graph.In[complex64] }

func (*discard) Setup(*graph.Env) error { return nil }

func (d *discard) Run(context.Context) error {
	for {
		if _, ok := d.In.Recv(); !ok {
			return nil
		}
	}
}
