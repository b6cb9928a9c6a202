package precoding

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

// pam returns the words of spatial modulation with the levels first, first+1, ….
func pam(nt, m int, first float64) (words [][]complex128) {
	for j := range nt * m {
		words = append(words, make([]complex128, nt))
		words[j][j/m] = complex(first+float64(j%m), 0)
	}
	return words
}

func randomRows(random *rand.Rand, rows, columns int) (values [][]complex128) {
	for range rows {
		row := make([]complex128, columns)
		for j := range row {
			row[j] = complex(random.NormFloat64(), random.NormFloat64())
		}
		values = append(values, row)
	}
	return values
}

func rayleighPlanes(random *rand.Rand, count, fades int) (planes [][]float32) {
	for range count {
		plane := make([]float32, fades)
		for k := range plane {
			plane[k] = float32(random.NormFloat64() / math.Sqrt2)
		}
		planes = append(planes, plane)
	}
	return planes
}

func gainAt(planes [][]float32, nr, k, i, n int) complex128 {
	return complex(float64(planes[2*nr*n+i][k]), float64(planes[2*nr*n+nr+i][k]))
}

// leastDistance follows the definition, but for symbols that are the same as sent.
func leastDistance(set Set, choice int, words [][]complex128, planes [][]float32, nr, k int, coherent bool) float64 {
	var received [][]complex128
	for _, word := range words {
		var y []complex128
		for x := range slices.Chunk(word, set.NT) {
			for i := range nr {
				var sum complex128
				for j, weight := range set.Matrices[choice] {
					sum += gainAt(planes, nr, k, i, j/set.NT) * weight * x[j%set.NT]
				}
				if !coherent {
					sum = complex(cmplx.Abs(sum), 0)
				}
				y = append(y, sum)
			}
		}
		received = append(received, y)
	}
	least := math.Inf(1)
	for a, x := range received {
		for b, y := range received[:a] {
			var distance float64
			for j := range x {
				distance = math.Hypot(distance, cmplx.Abs(x[j]-y[j]))
			}
			if !slices.Equal(words[a], words[b]) {
				least = min(least, distance)
			}
		}
	}
	return least
}

func TestChoiceHasTheGreatestLeastDistance(t *testing.T) {
	const nr, fades = 3, 150
	random := rand.New(rand.NewPCG(1, 1))
	selections, _ := Selections(4, 2)
	merging := Set{Antennas: 2, NT: 2, Matrices: [][]complex128{{1, 1, 0, 0}, {1, 0, 0, 1}, {1, 0, 0, 2}}}
	for name, c := range map[string]struct {
		set   Set
		words [][]complex128
	}{
		"powers":                {Powers(4, 4, 4), pam(4, 4, 1)},
		"a silent level":        {Powers(4, 2, 3), pam(2, 4, 0)},
		"selection":             {selections, pam(2, 2, 1)},
		"one merges symbols":    {merging, pam(2, 2, 1)},
		"complex, for two uses": {Set{Antennas: 3, NT: 2, Matrices: randomRows(random, 5, 6)}, randomRows(random, 8, 4)},
	} {
		set, err := c.set.Scaled(c.words)
		require.NoError(t, err)
		gains := rayleighPlanes(random, 2*nr*set.Antennas, fades)
		for _, coherent := range []bool{false, true} {
			plan, err := NewPlan(set, c.words, nr, coherent)
			require.NoError(t, err)
			var first []int32
			var firstApplied [][]float32
			simdtest.Each(t, func(t *testing.T) {
				choices, applied, chooser := make([]int32, fades), rayleighPlanes(random, 2*nr*set.NT, fades), plan.NewChooser()
				chooser.Choose(choices, gains)
				chooser.Apply(applied, gains, choices)
				if first == nil {
					first, firstApplied = choices, applied
				}
				require.Equal(t, first, choices, name)
				require.Equal(t, firstApplied, applied, name)
			})
			for k, chosen := range first {
				got := leastDistance(set, int(chosen), c.words, gains, nr, k, coherent)
				for choice := range set.Matrices {
					require.LessOrEqual(t, leastDistance(set, choice, c.words, gains, nr, k, coherent), got+1e-5, name)
				}
				var want complex128
				for antenna := range set.Antennas {
					want += gainAt(gains, nr, k, 2, antenna) * set.Matrices[chosen][antenna*set.NT+1]
				}
				require.Less(t, cmplx.Abs(gainAt(firstApplied, nr, k, 2, 1)-want), 1e-5, name)
			}
		}
	}
}

func TestScaledPrecodersKeepTheMeanEnergy(t *testing.T) {
	// The words have energies of 1 and 4 in two uses; the matrix makes those 2 and 36.
	set, err := Set{Antennas: 2, NT: 2, Matrices: [][]complex128{{1, 0, 1i, 3}}}.Scaled([][]complex128{{1, 0, 0, 0}, {0, 0, 0, 2}})
	require.NoError(t, err)
	assert.InDelta(t, 1/math.Sqrt(38.0/4), real(set.Matrices[0][0]), 1e-12)
	_, err = Set{Antennas: 1, NT: 1, Matrices: [][]complex128{{1}, {0}}}.Scaled(pam(1, 2, 1))
	assert.ErrorContains(t, err, "precoder 1, counted from 0, sends nothing")
}

func TestSelectionsAreInLexicographicOrder(t *testing.T) {
	set, few := Selections(3, 2)
	assert.True(t, few)
	assert.Equal(t, [][]complex128{{1, 0, 0, 1, 0, 0}, {1, 0, 0, 0, 0, 1}, {0, 0, 1, 0, 0, 1}}, set.Matrices)
	_, few = Selections(64, 8)
	assert.False(t, few)
}
