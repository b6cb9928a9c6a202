package fec

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestABaseMatrixExpandsIntoShiftedIdentities(t *testing.T) {
	const base = "3 2 3\n\n1 -1 0\n0 2 -1\n"
	alist, err := ExpandQuasiCyclic(base)
	require.NoError(t, err)
	code, err := ParseAlist("base", alist)
	require.NoError(t, err)
	assert.Equal(t, [][]int{{1, 6}, {2, 7}, {0, 8}, {0, 5}, {1, 3}, {2, 4}}, code.LDPC.Checks)
	assert.True(t, LooksQuasiCyclic(base))
	assert.False(t, LooksQuasiCyclic(alist[:len(alist)/2]))
	for text, want := range map[string]string{base + "1 1 0": "follows the last", base[:16]: "the file ends", base[6:]: "first line"} {
		_, err := ExpandQuasiCyclic(text)
		assert.ErrorContains(t, err, want)
	}
}
