package alphabet

import (
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnAlphabetSurvivesBeingStoredAsVariables(t *testing.T) {
	for _, spec := range []Spec{
		{NT: 4, M: 8, FirstLevel: 0.5},
		{NT: 5, Active: 2, Modulation: "qam", M: 16},
		{NT: 2, Levels: []float64{1, 2, 5, 9}},
		{NT: 2, Points: []complex128{1, 3i}, Codebook: "Alamouti"},
		{NT: 4, Modulation: "qam", M: 4, Codebook: "quadrature"},
		{Codebook: "table:2:2:1 0 0.3-1e-3i 7 0 0 -2i 1"},
	} {
		want, err := spec.Build()
		require.NoError(t, err)
		stored, ok := SpecOf(want)
		require.True(t, ok)
		got, err := stored.Build()
		require.NoError(t, err)
		require.Equal(t, want.String(), got.String())
		for label, word := range want.Table() {
			for i, x := range word {
				require.Less(t, cmplx.Abs(x-got.Table()[label][i]), 1e-12, "%v", spec)
			}
		}
	}
}

func TestUnitTakesTypedNumbersToWhatIsSent(t *testing.T) {
	for _, codebook := range []string{"none", "multiplex", "alamouti"} {
		spec := Spec{NT: 2, Levels: []float64{3, 4}, Codebook: codebook}
		a, err := spec.Build()
		require.NoError(t, err)
		assert.InDelta(t, real(a.Table()[0][0]), 3*spec.Unit(), 1e-12, codebook)
	}
}

func TestADamagedTableIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"table:": "does not begin", "table:2:1": "does not begin", "table:0:1:1 2": "0 transmit antennas",
		"table:2:1:1 2 3": "no whole words", "table:1:1:1 x": `"x"`, "table:1:17:1": "17 channel uses",
	} {
		_, err := Spec{Codebook: text}.Build()
		assert.ErrorContains(t, err, want)
	}
}
