package design

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestConfirmMeasuresTheKnownGain(t *testing.T) {
	for snrDB, method := range map[float64]string{25: "monte-carlo", 70: "importance-sampling"} {
		gain, err := Confirm(t.Context(), Problem{Nt: 1, Nr: 1, M: 2, SNRdB: snrDB, Draws: 2000}, []float64{0.1, 1.1})
		require.NoError(t, err)
		assert.Equal(t, method, gain.Method)
		// Twice the 95 % margin is four standard errors.
		assert.InDelta(t, singleAntennaRate(1, 2, snrDB)/singleAntennaRate(0.1, 1.1, snrDB), gain.Factor, gain.High-gain.Low)
		assert.Less(t, gain.High/gain.Low, 1.25)
		assert.True(t, gain.Confirmed)
	}
}

func TestConfirmDeniesLevelsThatAreNoBetter(t *testing.T) {
	for _, levels := range [][]float64{{1, 2}, {5, 6}} {
		gain, err := Confirm(t.Context(), Problem{Nt: 1, Nr: 1, M: 2, SNRdB: 20, Draws: MinDraws}, levels)
		require.NoError(t, err)
		assert.False(t, gain.Confirmed, "%v", levels)
	}
}
