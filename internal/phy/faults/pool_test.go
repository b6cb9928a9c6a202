package faults

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// pooled gives a pool 30 frames, each with a common offset and weights of its own.
// The values scatter by so many times what their weights say.
func pooled(random *rand.Rand, truth []float64, scatter float64) *Offsets {
	pool := NewOffsets(len(truth), 1)
	values, weights := make([]float64, len(truth)), make([]float64, len(truth))
	for range 30 {
		common := random.NormFloat64()
		for i, offset := range truth {
			weights[i] = 1e4 * random.ExpFloat64()
			values[i] = common + offset + scatter*random.NormFloat64()/math.Sqrt(weights[i])
		}
		pool.Add(values, weights)
	}
	return pool
}

func TestEqualAntennasSeldomSeemToDiffer(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, antennas := range []int{2, 5, 64} {
		for _, scatter := range []float64{1, 5} {
			var alarms int
			for range 300 {
				alarms += int(vote(pooled(random, make([]float64, antennas), scatter).Differ(0)))
			}
			// One in a thousand would give more than 3 once in 4000 runs.
			require.LessOrEqual(t, alarms, 3, "%d antennas, scatter %g", antennas, scatter)
		}
	}
}

func TestOffsetsAreFoundUnderAnyCommonOne(t *testing.T) {
	pool := pooled(rand.New(rand.NewPCG(2, 2)), []float64{0, 0.03, -0.02, 0}, 1)
	lowest, highest, least := pool.Spread()
	require.Equal(t, []int{2, 1}, []int{lowest, highest})
	// Each antenna's mean has a standard deviation of 1/√(30·10⁴).
	require.InDelta(t, 0.05, pool.Mean[highest]-pool.Mean[lowest], 4*math.Sqrt(2/30e4))
	require.Positive(t, least)
}

func TestSharesIgnoreAPathWithoutWeight(t *testing.T) {
	tx, rx := []float64{1, -2, 0.5}, []float64{0, 3}
	shares := NewShares(len(tx), len(rx), 10)
	for n := range tx {
		for i := range rx {
			shares.Set(n, i, tx[n]+rx[i], float64(1e4*(1+n+3*i)))
		}
	}
	shares.Set(1, 1, math.NaN(), 1e4)
	shares.Split()
	for n := range tx {
		for i := range rx {
			require.InDelta(t, tx[n]+rx[i], shares.TX[n]+shares.RX[i], 1e-3)
		}
	}
}
