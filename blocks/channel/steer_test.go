package channel_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func someNormals(n int) (normals []float32) {
	random := rand.New(rand.NewPCG(1, 2))
	for range n {
		normals = append(normals, float32(random.NormFloat64()))
	}
	return normals
}

func shaped(t *testing.T, b channel.Steerable, normals []float32) []complex64 {
	t.Helper()
	nr, nt, each, err := b.FadeSize()
	require.NoError(t, err)
	gains := make([]complex64, len(normals)/each*nr*nt)
	b.NewShaper()(gains, normals)
	return gains
}

func TestSteeredSymbolsMeetTheShapersGains(t *testing.T) {
	const fades = 6
	for settings, each := range map[string]int{
		"": 20, "fading=rician tx_rho=0.5": 20, "fading=nakagami rx_rho=0.7": 20, "precoders=select-6 precoder_distance=complex": 24,
		"fading=file gains=" + gainsFile(t, "h.npy", 1, 9, 2, 5): 1,
	} {
		b, normals := with[channel.Rayleigh](t, settings+" coherence=3"), someNormals(fades*each)
		b.UseFades(normals)
		got, _, err := through[stream.Observation](b, symbols(3*fades+5), graph.Options{ChunkItems: 4})
		require.NoError(t, err)
		want := shaped(t, b, normals)
		require.Len(t, want, fades*10)
		for k := range 3*fades + 5 {
			for j, gain := range want[min(k/3, fades-1)*10:][:10] {
				require.Equal(t, gain, sixBits.Gain(&graph.Chunk[stream.Observation]{Lanes: got.Lanes}, k, j/5, j%5), settings)
			}
		}
		if settings == "" {
			assert.InDelta(t, normals[3]/math.Sqrt2, imag(want[1]), 1e-6)
		}
	}
}

func TestSteeredFramesMeetTheShapersGains(t *testing.T) {
	for _, settings := range []string{"", "fading=rician rx_rho=0.5 taps=0.5j", "fading=nakagami"} {
		b, normals := with[channel.Channel](t, settings), someNormals(3*4)
		b.UseFades(normals)
		got, _, err := through[complex64](b, framed(3, 1), graph.Options{})
		require.NoError(t, err)
		for j, gain := range shaped(t, b, normals) {
			assert.Less(t, cmplx.Abs(complex128(gain-got.Lanes[j%2][j/2])), 1e-6, settings)
		}
	}
}

// The quartiles of N(0, 1) are 0 and ±0.674.
func TestOneNormalPicksEachDrawOfAFileAlike(t *testing.T) {
	b := with[channel.Channel](t, "nr=1 fading=file gains="+gainsFile(t, "h.npy", 1, 4, 1, 1))
	b.UseFades([]float32{-40, -0.68, -0.67, -0.01, 0.01, 0.67, 0.68, 40})
	got, _, err := through[complex64](b, framed(8, 1), graph.Options{Trial: graph.Trial{Length: 1}})
	require.NoError(t, err)
	assert.Equal(t, []complex64{1, 1, 2, 2, 3, 3, 4, 4}, got.Lanes[0])
}

func TestFadesThatCannotBeChosenSayWhy(t *testing.T) {
	for settings, want := range map[string]string{"fading=none": "never change", "coherence=5": "for each frame"} {
		b := with[channel.Channel](t, settings)
		_, _, err := through[complex64](b, framed(1, 1), graph.Options{})
		require.NoError(t, err)
		_, _, _, err = b.FadeSize()
		assert.ErrorContains(t, err, want)
	}
}

func TestFrameKGetsDrawK(t *testing.T) {
	file := "nr=1 fading=file gains=" + gainsFile(t, "h.npy", 1, 3, 1, 1)
	assert.Equal(t, []complex64{1, 1, 2, 2, 3, 3, 1, 1}, onAnyCores[channel.Channel](t, file, framed(4, 1, 1)).Lanes[0])

	late := framed(2, 1, 1)
	late.Tags[0].Offset, late.Tags[1].Offset = 1, 3
	assert.Equal(t, []complex64{1, 1, 1, 2}, onAnyCores[channel.Channel](t, file, late).Lanes[0])
}

func TestUnitGainsHaveUnitMeanPower(t *testing.T) {
	path := gainsFile(t, "h.npy", 1, 3, 1, 1)
	got, notes, err := through[complex64](with[channel.Channel](t, "nr=1 fading=file unit_gains=true gains="+path), framed(3, 1), graph.Options{})
	require.NoError(t, err)
	assert.Empty(t, notes)
	for k, gain := range got.Lanes[0] {
		assert.InDelta(t, float64(k+1)/math.Sqrt(14.0/3), real(gain), 1e-6)
	}
	raw, notes, _ := through[complex64](with[channel.Channel](t, "nr=1 fading=file gains="+path), graphtest.Of([]complex64{1}), graph.Options{})
	assert.True(t, slices.Equal(raw.Lanes[0], []complex64{1}), "the file's own values stay")
	assert.Contains(t, notes, "set unit_gains = true")
}
