package design

import (
	"context"
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// singleAntennaRate is the exact error rate of two levels over one antenna at
// each end. |ah+w|² − t²|h|² is a Hermitian form in two complex Gaussians, which
// is negative with a probability that its trace and determinant give.
func singleAntennaRate(low, high, snrDB float64) float64 {
	scale := math.Pow(10, snrDB/10) * 2 / (low*low + high*high)
	threshold := scale * (low + high) * (low + high) / 4
	below := func(level float64) float64 {
		trace := 1 + scale*level*level - threshold
		return (1 - trace/math.Sqrt(trace*trace+4*threshold)) / 2
	}
	return (1 - below(low) + below(high)) / 2
}

func TestFindsTheKnownOptimum(t *testing.T) {
	optimum := math.Inf(1)
	for first := 0.0; first < 3; first += 0.001 {
		optimum = min(optimum, singleAntennaRate(first, first+1, 25))
	}
	require.Greater(t, singleAntennaRate(1, 2, 25), 2*optimum, "the baseline must be far from the optimum")
	levels, err := Search(t.Context(), Problem{Nt: 1, Nr: 1, M: 2, SNRdB: 25, Draws: 4000}, func() {})
	require.NoError(t, err)
	assert.InEpsilon(t, optimum, singleAntennaRate(levels[0], levels[1], 25), 0.02, "%v", levels)
}

func TestRaisesTheLowestLevelAtHighSNR(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates")
	}
	// At 50 dB the asymptote is accurate, so it can judge the result independently.
	p := Problem{Nt: 2, Nr: 4, M: 4, SNRdB: 50, Draws: 4000}
	levels, err := Search(t.Context(), p, func() {})
	require.NoError(t, err)
	assert.Less(t, p.link(levels).At(50).Asymptote(), p.link([]float64{3, 4, 5, 6}).At(50).Asymptote(), "%v", levels)
}

func TestResultDoesNotDependOnCores(t *testing.T) {
	p := Problem{Nt: 2, Nr: 1, M: 2, SNRdB: 30, Draws: MinDraws, Bits: true, Seed: 9}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	rounds := 0
	one, err := Search(t.Context(), p, func() { rounds++ })
	require.NoError(t, err)
	runtime.GOMAXPROCS(5)
	five, err := Search(t.Context(), p, func() {})
	require.NoError(t, err)
	assert.Equal(t, one, five)
	assert.Equal(t, Rounds, rounds)
}

func TestEveryShapeGivesValidLevels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := Problem{Nt: 2, Nr: 2, M: 1 << rapid.IntRange(1, 6).Draw(t, "bits")}
		s := evenShape(p.M, rapid.Float64Range(0, 1e4).Draw(t, "first"))
		for k := 1; k < len(s); k++ {
			s[k] = rapid.Float64Range(-4, 4).Draw(t, "wave")
		}
		require.NoError(t, p.link(s.levels(p.M)).Check())
	})
	assert.Equal(t, []float64{1, 2, 3, 4}, evenShape(4, 1).levels(4))
}

func TestSearchStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := Search(ctx, Problem{Nt: 2, Nr: 1, M: 2, SNRdB: 30, Draws: MinDraws}, cancel)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestBadProblemsAreRefused(t *testing.T) {
	for want, p := range map[string]Problem{
		"m is 1":     {Nt: 2, Nr: 2, M: 1, Draws: MinDraws},
		"draws is 5": {Nt: 2, Nr: 2, M: 4, Draws: 5},
		"nt is 0":    {Nr: 2, M: 4, Draws: MinDraws},
		"too small":  {Nt: 2, Nr: 64, M: 4, SNRdB: 80, Draws: MinDraws},
	} {
		assert.ErrorContains(t, p.Check(), want)
	}
}
