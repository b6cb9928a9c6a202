package rare

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smflow/smflow/internal/dsp/rng"
)

func scoredBy(normals int, score func(fade []float32) float64) Fades {
	return Fades{Normals: normals, NewScore: func() func([]float64, []float32) {
		return func(scores []float64, all []float32) {
			for i := range scores {
				scores[i] = score(all[i*normals:][:normals])
			}
		}
	}}
}

// assertShares holds the estimates of passing all of a ladder's rungs to four standard errors.
func assertShares(t *testing.T, f Fades, rungs int, truth func(bound float64) float64) {
	var ladder Ladder
	for pilot := f.Descend(rng.NewKey(1, 0, "pilot")); len(ladder) < rungs; {
		var more bool
		ladder, more = pilot.Extend(ladder)
		require.True(t, more)
	}
	shares := make([]float64, 100)
	for i := range shares {
		d := f.Descend(rng.NewKey(1, uint64(i), "count"))
		for _, rung := range ladder {
			d.Pass(rung)
		}
		_, shares[i] = d.Sample(1000, math.Inf(1))
	}
	mean, deviation := stat.MeanStdDev(shares, nil)
	assert.Less(t, deviation, mean/2)
	assert.InDelta(t, truth(ladder[rungs-1].Bound), mean, 4*deviation/10)
}

func TestADescentTellsHowRareItsFadesAre(t *testing.T) {
	weakness := scoredBy(4, func(fade []float32) float64 {
		return 1 / float64(fade[0]*fade[0]+fade[1]*fade[1]+fade[2]*fade[2]+fade[3]*fade[3])
	})
	assertShares(t, weakness, 12, func(bound float64) float64 { return distuv.ChiSquared{K: 4}.CDF(1 / bound) })
}

// The list holds the scores 1 to 5000, in a scrambled order.
func TestFadesFromAListAreOrdered(t *testing.T) {
	const entries = 5000
	entry := func(fade []float32) float64 {
		return float64(1 + int(distuv.UnitNormal.CDF(float64(fade[0]))*entries)*1237%entries)
	}
	list := scoredBy(1, entry).ordered()
	assertShares(t, list, 4, func(bound float64) float64 { return 1 - bound/entries })
	normals, _ := list.Descend(1).Sample(50, 1000)
	for i := range normals {
		assert.LessOrEqual(t, entry(normals[i:]), 1000.0, "the channel gets the fade that was scored")
	}
}
