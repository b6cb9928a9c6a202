package impair

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestConstantsHaveTheStatedPower(t *testing.T) {
	silence := waveform(make([]complex64, 3), make([]complex64, 3))
	dc := run(t, &DCOffset{bias{LevelDB: -10}}, silence).Lanes
	assert.InEpsilon(t, testPower/10, power(dc[0]), 1e-6)
	assert.InEpsilon(t, testPower/10, power(dc[1]), 1e-6)
	assert.NotEqual(t, dc[0], dc[1], "each antenna has a phase of its own")

	leak := run(t, &LOLeakage{bias{LevelDB: -20}}, silence).Lanes
	assert.InEpsilon(t, testPower/100, power(leak[0])+power(leak[1]), 1e-6)

	stated := &DCOffset{bias{LevelDB: -20, PhaseDeg: []float64{90, 180}, reference: reference{SignalPower: 400}}}
	got := run(t, stated, graphtest.Of([]complex64{1}, []complex64{1})).Lanes
	assert.InDelta(t, 0, cmplx.Abs(complex128(got[0][0]-(1+2i)))+cmplx.Abs(complex128(got[1][0]+1)), 1e-6)
}

// The ratios are those of the usual image-rejection chart.
func TestImageRejection(t *testing.T) {
	for _, c := range []struct{ gainDB, phaseDeg, imageDB float64 }{{1, 0, -24.81}, {0, 5, -27.20}, {-0.5, -3, -28.20}} {
		y := run(t, &IQImbalance{GainDB: c.gainDB, PhaseDeg: c.phaseDeg}, waveform(tone(0.01, 1000))).Lanes[0]
		image := cmplx.Abs(meanProduct(y, tone(-0.01, 1000)) / meanProduct(y, tone(0.01, 1000)))
		assert.InDelta(t, c.imageDB, 20*math.Log10(image), 0.02)
		assert.InDelta(t, 1, power(y), 1e-6)
	}
}

func TestClipping(t *testing.T) {
	input := waveform([]complex64{0.3 - 0.4i, 3 - 4i, -0.9 + 0.9i}) // RMS 0.5, so 6.02 dB is 1
	for mode, want := range map[string][]complex64{
		"envelope": {0.3 - 0.4i, 0.6 - 0.8i, (-1 + 1i) / math.Sqrt2},
		"iq":       {0.3 - 0.4i, 1 - 1i, -0.9 + 0.9i},
	} {
		got := run(t, &Clipper{HeadroomDB: 20 * math.Log10(2), Mode: mode}, input).Lanes[0]
		assert.Less(t, worstError(got, 0, 3, func(n float64) complex128 { return complex128(want[int(n)]) }), 1e-6, mode)
	}
}

func TestQuantizerLevels(t *testing.T) {
	input := waveform([]complex64{0.01 - 0.01i, 0.3 - 0.24i, 9 - 9i})
	assert.Equal(t, []complex64{0.125 - 0.125i, 0.375 - 0.125i, 0.375 - 0.375i}, run(t, &Quantizer{Bits: 2}, input).Lanes[0])
	assert.Equal(t, []complex64{0.25 - 0.25i, 0.25 - 0.25i, 0.25 - 0.25i}, run(t, &Quantizer{Bits: 1}, input).Lanes[0])
}

// Each of I and Q gains Δ²/12, which makes the SNR 6.02·bits + 1.76 - headroom.
func TestQuantisationNoise(t *testing.T) {
	const n = 50_000
	x := gaussian(3, n)
	for _, bits := range []int{4, 8, 12} {
		y := run(t, &Quantizer{Bits: bits, HeadroomDB: 15}, waveform(x)).Lanes[0]
		for i := range y {
			y[i] -= x[i]
		}
		// The square of a uniform error has a relative variance of 0.8.
		assert.InEpsilon(t, testPower/math.Pow(10, (6.0206*float64(bits)+1.7609-15)/10), power(y), 4*math.Sqrt(0.8/(2*n)))
	}
}

func TestListedDropsMergeAndMoveTags(t *testing.T) {
	input := graphtest.Of([]complex64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12})
	input.Tags = []graph.Tag{{Offset: 2, Key: "kept"}, {Offset: 5, Key: "lost"}, {Offset: 9, Key: "moved"}}
	for tag, want := range map[bool][]graph.Tag{
		false: {{Offset: 0, Key: "kept"}, {Offset: 2, Key: "moved"}},
		true: {
			{Offset: 0, Key: stream.TagGap, Value: 2}, {Offset: 0, Key: "kept"},
			{Offset: 2, Key: stream.TagGap, Value: 5}, {Offset: 2, Key: "moved"},
		},
	} {
		got := graphtest.Run[complex64](t, func() *DropSamples {
			return &DropSamples{At: []int64{12, 4, 0, 5, 7, 99}, Length: 2, Tag: tag}
		}, input)
		assert.Equal(t, []complex64{2, 3, 9, 10, 11}, got.Lanes[0])
		assert.Equal(t, want, got.Tags)
	}
}

func TestRandomDropsComeAtTheStatedRate(t *testing.T) {
	const n, every, length = 20_000, 45, 5
	got := graphtest.Run[complex64](t, func() *DropSamples { return &DropSamples{Every: every, Length: length} }, waveform(tone(0, n)))
	const drops = n / (every + length)
	assert.InDelta(t, drops, (n-len(got.Lanes[0]))/length, 4*math.Sqrt(drops))
}
