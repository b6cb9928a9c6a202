package precoding

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var search = flag.Bool("search", false, "search for the spreads of the stock power sets, which takes half a minute")

// bestDistances returns the squared least distance that each fade has with its best precoder.
func bestDistances(t *testing.T, set Set, words [][]complex128, gains [][]float32) []float32 {
	t.Helper()
	set, err := set.Scaled(words)
	require.NoError(t, err)
	plan, err := NewPlan(set, words, len(gains)/2/set.Antennas, false)
	require.NoError(t, err)
	c := plan.NewChooser()
	var distances []float32
	for from := 0; from < len(gains[0]); from += c.run {
		var run [][]float32
		for _, plane := range gains {
			run = append(run, plane[from:from+c.run])
		}
		c.Choose(make([]int32, c.run), run)
		distances = append(distances, c.re[:c.run]...)
	}
	return distances
}

// nearestErrors is the mean chance of mistaking the nearest two symbols.
func nearestErrors(distances []float32, noise float64) (mean float64) {
	for _, squared := range distances {
		if z := float64(squared) / (4 * noise); z < 9 {
			mean += math.Erfc(math.Sqrt(z)) / 2 / float64(len(distances))
		}
	}
	return mean
}

// The score of a spread is the product of those chances over Rayleigh fades, with 2
// and 4 receive antennas, at the SNRs at which they are 0.1 and 0.02 without feedback.
func TestSearchForSpreads(t *testing.T) {
	if !*search {
		t.Skip("run with -search")
	}
	const fades, widestDB = 1 << 13, 7.0
	random := rand.New(rand.NewPCG(1, 2))
	var found [2][5][4]float64
	for size, nt := range []int{2, 4} {
		for row, m := range []int{1, 2, 4, 8, 16} {
			words, scores := pam(nt, m, 1), [4][]float64{}
			for _, nr := range []int{2, 4} {
				gains := rayleighPlanes(random, 2*nr*nt, fades)
				open, noises := bestDistances(t, tilts(2, nt, 0), words, gains), []float64{1, 1}
				for i, rate := range []float64{0.1, 0.02} {
					for nearestErrors(open, noises[i]) > rate {
						noises[i] *= 0.9
					}
				}
				for column := range scores {
					for step := range int(widestDB / 0.2) {
						distances := bestDistances(t, tilts(2<<column, nt, 0.2*float64(step+1)), words, gains)
						if nr == 2 {
							scores[column] = append(scores[column], 1)
						}
						scores[column][step] *= nearestErrors(distances, noises[0]) * nearestErrors(distances, noises[1])
					}
				}
			}
			for column, score := range scores {
				found[size][row][column] = float64(slices.Index(score, slices.Min(score))+1) / 5
			}
		}
	}
	assert.Equal(t, found, spreadsDB, "%v", found)
}

func TestEveryPairOfAntennasGetsSeveralRatios(t *testing.T) {
	for _, nt := range []int{2, 3, 6, 8, 64} {
		for _, choices := range []int{2, 4, 8, 16} {
			diagonals, ok := Powers(choices, nt, 4).Diagonals()
			require.True(t, ok)
			require.Len(t, diagonals, choices)
			for a := range nt {
				for b := range a {
					ratios := map[float32]bool{}
					for _, gains := range diagonals {
						ratios[float32(real(gains[a]/gains[b]))] = true
					}
					require.GreaterOrEqual(t, len(ratios), max(2, choices/2), "nt %d, power-%d", nt, choices)
				}
			}
		}
	}
}
