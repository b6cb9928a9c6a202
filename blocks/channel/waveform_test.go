package channel_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// framed repeats one frame on one antenna, at 1 GS/s so that a nanosecond is a sample.
func framed(frames int, frame ...complex64) graphtest.Stream[complex64] {
	input := graphtest.Of(slices.Repeat(frame, frames))
	input.Format = graph.WithAttr(graph.WithAttr(graph.Format{Rate: 1e9}, stream.Framing{}), stream.Power{SymbolEnergy: 1})
	for f := range frames {
		input.Tags = append(input.Tags, graph.Tag{Offset: int64(f * len(frame)), Key: stream.TagFrame})
	}
	return input
}

func toneAt(n float64) complex128 { return cmplx.Rect(1, 2*math.Pi*0.07*n) }

func tone(n int) (x []complex64) {
	for k := range n {
		x = append(x, complex64(toneAt(float64(k))))
	}
	return x
}

// onAnyCores is graphtest.Run, which also compares with four cores.
func onAnyCores[B any, P interface {
	*B
	graph.Block
}](t *testing.T, settings string, input graphtest.Stream[complex64]) graphtest.Stream[complex64] {
	t.Helper()
	got := graphtest.Run[complex64](t, func() P { return with[B](t, settings) }, input)
	shared, _, err := through[complex64](P(with[B](t, settings)), input, graph.Options{Cores: 4, ChunkItems: 50})
	require.NoError(t, err)
	require.True(t, slices.EqualFunc(got.Lanes, shared.Lanes, slices.Equal), "four cores")
	return got
}

func TestTapsAreAFilter(t *testing.T) {
	got := onAnyCores[channel.Channel](t, "fading=none nr=1 taps=1,0,0.5j", graphtest.Of([]complex64{1, 2}))
	assert.Equal(t, []complex64{1, 2, 0.5i, 1i}, got.Lanes[0])

	y := onAnyCores[channel.Channel](t, "fading=fixed nr=1 matrix=2j taps=1,-0.5j delays_ns=40,73.3", framed(1, tone(400)...)).Lanes[0]
	for n := 100.0; n < 400; n++ {
		require.Less(t, cmplx.Abs(complex128(y[int(n)])-2i*(toneAt(n-40)-0.5i*toneAt(n-73.3))), 2e-4)
	}
}

func TestPowerDelayProfile(t *testing.T) {
	const frames, strong, weak = 2500, 10.0 / 11, 1.0 / 11
	y := onAnyCores[channel.Channel](t, "nr=1 fading=rician k_factor=3 powers_db=5,-5 delays_ns=0,2", framed(frames, 1, 0, 0)).Lanes[0]
	var responses [3][]complex64
	for k, v := range y[:3*frames] {
		responses[k%3] = append(responses[k%3], v)
	}
	requireGaussian(t, responses[0], math.Sqrt(0.75*strong), 0.25*strong)
	assert.Equal(t, make([]complex64, frames), responses[1])
	requireGaussian(t, responses[2], 0, weak)
	assert.Less(t, cmplx.Abs(covariance(responses[0], responses[2], 0)), 4*math.Sqrt(strong*weak/frames))

	got, _, err := through[complex64](with[channel.Channel](t, "nr=1 fading=fixed matrix=3 powers_db=0,0"), framed(frames, 1, 0), graph.Options{})
	require.NoError(t, err)
	var echoes []complex64
	for pair := range slices.Chunk(got.Lanes[0][:2*frames], 2) {
		echoes = append(echoes, pair[1])
	}
	requireGaussian(t, echoes, 0, 4.5)
}

func TestWaveformTakesGainsFromAFile(t *testing.T) {
	got := onAnyCores[channel.Channel](t, "fading=file coherence=2 gains="+gainsFile(t, "h.mat", 1i, 2, 2, 1), framed(5, 1))
	assert.Equal(t, [][]complex64{{1i, 1i, 3i, 3i, 1i}, {2i, 2i, 4i, 4i, 2i}}, got.Lanes)
}

func TestUnusablePathsAreRefused(t *testing.T) {
	for settings, want := range map[string]string{
		"taps=1 powers_db=0":          "cannot be used with taps",
		"delays_ns=0,5":               "give powers_db or taps",
		"powers_db=0,-3 delays_ns=5":  "give a delay for each path",
		"taps=1,1 delays_ns=0,2e6":    "use 1e+06 at most",
		"taps=1e20":                   "too large",
		"fading=nakagami matrix=1,1j": "has no effect",
	} {
		_, _, err := through[complex64](with[channel.Channel](t, settings), framed(1, 1), graph.Options{})
		assert.ErrorContains(t, err, want)
	}
}

func TestWaveformChannelDescribesItself(t *testing.T) {
	frames, recording := framed(2, 1), graphtest.Of([]complex64{1})
	for _, c := range []struct {
		settings          string
		input             graphtest.Stream[complex64]
		plain, memoryless bool
		note              string
	}{
		{"", frames, true, true, ""},
		{"", recording, true, false, "sees one fade"},
		{"coherence=9", frames, true, false, ""},
		{"k_factor=2", frames, true, true, "k_factor = 2 has no effect"},
		{"tx_rho=0.5", frames, false, true, "with one transmit antenna"},
		{"powers_db=-8", frames, true, true, "list the first path too"},
		{"powers_db=0,0", frames, false, true, ""},
		{"taps=1,1 delays_ns=0,1e-6", frames, false, true, "the unit is nanoseconds"},
		{"fading=none coherence=9", recording, false, true, "never changes"},
	} {
		b := with[channel.Channel](t, c.settings)
		_, notes, err := through[complex64](b, c.input, graph.Options{})
		require.NoError(t, err)
		assert.Equal(t, []bool{c.plain, c.memoryless, c.note == ""}, []bool{b.PlainRayleigh(), b.Memoryless(), notes == ""}, c.settings)
		assert.Contains(t, notes, c.note)
	}
}

func TestSkewDelaysEachAntenna(t *testing.T) {
	input := graphtest.Of(tone(300), tone(300), tone(300))
	for settings, delays := range map[string][]float64{
		"samples=20.5 skew=0.5,-7.25": {21, 13.25, 20.5},
		"skew=0,-2.5,40":              {3, 0.5, 43},
	} {
		for i, y := range onAnyCores[channel.Delay](t, settings, input).Lanes {
			for n := 60.0; n < 280; n++ {
				require.Less(t, cmplx.Abs(complex128(y[int(n)])-toneAt(n-delays[i])), 1e-4, settings)
			}
		}
	}
	_, _, err := through[complex64](with[channel.Delay](t, "skew=1,2,3,4"), input, graph.Options{})
	assert.ErrorContains(t, err, "has 4 values, but the stream has 3 antennas")
}

func TestEachAntennaHasItsOwnNoise(t *testing.T) {
	input := framed(1, make([]complex64, 6000)...)
	input.Lanes = append(input.Lanes, input.Lanes[0])
	for _, sps := range []int{2, 12} {
		input.Format = stream.WithAlphabet(graph.WithAttr(input.Format, stream.Pulse{SPS: sps}), sixBits.Alphabet)
		got := onAnyCores[channel.Noise](t, "ebn0_db=10 excess_db=0,10", input)
		requireGaussian(t, got.Lanes[0], 0, 0.1/6)
		requireGaussian(t, got.Lanes[1], 0, 1.0/6)
	}
}
