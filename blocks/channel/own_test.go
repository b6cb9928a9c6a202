package channel_test

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

type ownChannel struct {
	channel.SymbolChannel
	draw  func([][]complex128, *rand.Rand)
	alter func(*channel.Use)
}

func (c *ownChannel) Run(context.Context) error { return c.Propagate(c.draw, c.alter) }

func observeOwn(t *testing.T, settings string, n int, draw func([][]complex128, *rand.Rand), alter func(*channel.Use)) (*observations, string) {
	t.Helper()
	b := with[ownChannel](t, settings)
	b.draw, b.alter = draw, alter
	got, notes, err := through[stream.Observation](b, symbols(n), graph.Options{ChunkItems: 50})
	require.NoError(t, err)
	return &observations{graph.Chunk[stream.Observation]{Lanes: got.Lanes}}, notes
}

func TestOwnChannelHasTheStockFading(t *testing.T) {
	for _, settings := range []string{"fading=nakagami rx_rho=0.5 coherence=3", "csi_error=0.1 csi_age=0.05 precoders=power-4 precoder_distance=complex"} {
		own, _ := observeOwn(t, settings+" snr_db=inf", 120, nil, nil)
		for lane, want := range observe(t, settings+" snr_db=inf", symbols(120)).Lanes {
			for k := range want {
				require.InDelta(t, float64(want[k]), float64(own.Lanes[lane][k]), 1e-5, settings)
			}
		}
	}
}

func TestOwnGainsTakeThePlaceOfScatter(t *testing.T) {
	const n = 7000
	count := func(h [][]complex128, _ *rand.Rand) { h[1][2]++ }
	got, _ := observeOwn(t, "coherence=7", 140, count, nil)
	for fade, gain := range held(t, got.gains(1, 2), 7) {
		assert.InDelta(t, fade+1, real(gain), 1e-5)
	}

	gaussian := func(h [][]complex128, random *rand.Rand) {
		h[0][0], h[1][0] = channel.Gaussian(random), channel.Gaussian(random)
	}
	got, _ = observeOwn(t, "rx_rho=0.8 csi_error=0.5", n, gaussian, nil)
	requireGaussian(t, got.gains(0, 0), 0, 1.5)
	assert.InDelta(t, 0.8, real(covariance(got.gains(0, 0), got.gains(1, 0), 0)), 4*1.5/math.Sqrt(n))

	b := with[ownChannel](t, "fading=nakagami")
	b.draw = count
	_, _, err := through[stream.Observation](b, symbols(1), graph.Options{})
	assert.ErrorContains(t, err, "draws its own gains")
}

func TestAChangeToWhatIsSentIsReceived(t *testing.T) {
	const settings = "snr_db=inf csi_error=0.1"
	double := func(u *channel.Use) {
		for n := range u.X {
			u.X[n] *= 2
		}
	}
	plain, _ := observeOwn(t, settings, 9, nil, nil)
	for _, c := range []struct {
		alter       func(*channel.Use)
		times, plus complex64
		noted       bool
	}{
		{double, 2, 0, false},
		{func(u *channel.Use) { u.W[1] = 3 }, 1, 3, false},
		{func(u *channel.Use) { double(u); u.Send(); u.R[1] += 3 }, 2, 3, false},
		{func(u *channel.Use) { double(u); u.R[1] *= 2 }, 2, 0, true},
	} {
		got, notes := observeOwn(t, settings, 9, nil, c.alter)
		assert.Equal(t, c.noted, notes != "", notes)
		for k := range 9 {
			want := c.times*sixBits.Received(&plain.Chunk, k, 1) + c.plus
			assert.Less(t, cmplx.Abs(complex128(sixBits.Received(&got.Chunk, k, 1)-want)), 1e-5)
		}
	}
}
