package impair

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/basic"
	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

type change struct {
	sample      float64
	name, value string
}

// changed runs a block, or a source if there is no input, with changes at given samples.
func changed[T any](t *testing.T, b graph.Block, input graphtest.Stream[T], changes ...change) []T {
	t.Helper()
	g, sink := graph.New(graph.Options{ChunkItems: 300, Cores: 2}), &graphtest.Sink[T]{}
	graph.Add(g, "block", b)
	graph.Add(g, "sink", sink)
	if input.Lanes != nil {
		graph.Add(g, "source", &graphtest.Source[T]{Stream: input})
		require.NoError(t, g.Wire(graph.Connection{From: "source", FromPort: "out", To: "block", ToPort: "in"}))
	}
	require.NoError(t, g.Wire(graph.Connection{From: "block", FromPort: "out", To: "sink", ToPort: "in"}))
	for _, c := range changes {
		_, err := g.Change(graph.Change{Time: c.sample / testRate, Name: "block." + c.name, Value: c.value})
		require.NoError(t, err)
	}
	require.NoError(t, g.Run(t.Context()))
	return sink.Stream.Lanes[0]
}

// Each block is switched on at sample 1001 and off at 1502. In between it must
// do what it does when it is set so from the start.
func TestAChangeIsExactToTheSample(t *testing.T) {
	input := waveform(gaussian(1, 2000))
	noise := func(snrDB float64) graph.Block { return &channel.Noise{SNRdB: snrDB} }
	for _, c := range []struct {
		off, on              graph.Block
		name, value, neutral string
	}{
		{&AntennaGain{}, &AntennaGain{GainDB: []float64{-6}}, "gain_db", "-6", "0"},
		{&basic.Gain{}, &basic.Gain{GainDB: math.Inf(-1)}, "gain_db", "-inf", "0"},
		{&DCOffset{bias{LevelDB: math.Inf(-1)}}, &DCOffset{bias{LevelDB: -3}}, "level_db", "-3", "-inf"},
		{&Interference{LevelDB: math.Inf(-1), BandwidthHz: 1e5}, &Interference{LevelDB: -3, BandwidthHz: 1e5}, "level_db", "-3", "-inf"},
		{&Clipper{HeadroomDB: math.Inf(1)}, &Clipper{HeadroomDB: -40}, "headroom_db", "-40", "inf"},
		{&IQImbalance{}, &IQImbalance{GainDB: 2}, "gain_db", "2", "0"},
		{&Quantizer{HeadroomDB: 9}, &Quantizer{HeadroomDB: 9, Bits: 3}, "bits", "3", "0"},
		{&anyQuantizer{HeadroomDB: 9}, &anyQuantizer{HeadroomDB: 9, Bits: 3}, "bits", "3", "0"},
		{noise(math.Inf(1)), noise(10), "snr_db", "10", "inf"},
	} {
		got, on := changed(t, c.off, input, change{1001, c.name, c.value}, change{1502, c.name, c.neutral}), changed(t, c.on, input)
		require.NotEqual(t, input.Lanes[0][1001], on[1001])
		assert.True(t, slices.Equal(slices.Concat(input.Lanes[0][:1001], on[1001:1502], input.Lanes[0][1502:]), got), "%T", c.on)
	}
}

func TestRetuningKeepsThePhase(t *testing.T) {
	ones, silence := waveform(tone(0, 4000)), waveform(make([]complex64, 4000))
	for name, c := range map[string]struct {
		block graph.Block
		input samples
		param string
	}{
		"carrier":      {&CarrierOffset{OffsetHz: 1234}, ones, "offset_hz"},
		"interference": {&Interference{OffsetHz: 1234}, silence, "offset_hz"},
		"tone":         {&basic.Tone{FrequencyHz: 1234, Amplitude: 1, Antennas: 1, Samples: 4000, SampleRate: testRate}, samples{}, "frequency_hz"},
	} {
		// The one that does not fit the sample rate is refused.
		y := changed(t, c.block, c.input, change{1001, c.param, "-50e3"}, change{2000, c.param, "9e5"}, change{2503, c.param, "0"})
		for n, v := range y {
			cycles := (1234*float64(min(n, 1001)) - 50e3*float64(max(0, min(n, 2503)-1001))) / testRate
			require.Less(t, cmplx.Abs(complex128(v/y[0])-toneAt(cycles, 1)), 1e-5, "%s at %d", name, n)
		}
	}
	y := changed(t, &PhaseNoise{}, ones, change{100, "linewidth_hz", "1000"}, change{3000, "linewidth_hz", "0"})
	assert.Equal(t, ones.Lanes[0][:100], y[:100])
	assert.NotEqual(t, y[2998], y[2999])
	assert.Equal(t, y[2999], y[3999])
}

func TestQuantizerTakesEnergies(t *testing.T) {
	input := graphtest.Of(slices.Repeat([]float32{0, 0.9, 1.1, 2.5, 3.99, 40}, 20))
	input.Format = graph.WithAttr(input.Format, stream.Level{MeanSquare: 0.4})
	got := changed(t, &anyQuantizer{Bits: 2, HeadroomDB: 10}, input)
	assert.InDeltaSlice(t, slices.Repeat([]float32{0.5, 0.5, 1.5, 2.5, 3.5, 3.5}, 20), got, 1e-6, "full scale is 4")
}
