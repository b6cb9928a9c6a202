package rare

import (
	"math"
	"sort"

	"github.com/smflow/smflow/internal/dsp/rng"
)

// blend scores a fade by the rarer of its two scores, so that each stratum holds
// fades that are bad in either way, in about equal numbers.
func blend(a, b Fades) Fades {
	rarityA, rarityB := a.calibrate(), b.calibrate()
	return Fades{Normals: a.Normals, Blended: true, NewScore: func() func([]float64, []float32) {
		scoreA, scoreB, other := a.NewScore(), b.NewScore(), make([]float64, Population)
		return func(scores []float64, normals []float32) {
			scoreA(scores, normals)
			scoreB(other[:len(scores)], normals)
			for i, score := range scores {
				scores[i] = math.Exp(max(rarityA.of(score), rarityB.of(other[i])))
			}
		}
	}}
}

// rarity holds the logarithms of the bounds of a ladder.
type rarity []float64

func (f Fades) calibrate() (r rarity) {
	const rungs = 12 // deeper down, scores follow a power of the probability
	descent := f.Descend(rng.NewKey(0, 0, "calibration"))
	for ladder, more := descent.Extend(nil); more && len(r) < rungs; ladder, more = descent.Extend(ladder) {
		r = append(r, math.Log(ladder[len(r)].Bound))
	}
	return r
}

// of returns how many rungs down a score lies, as a real number.
func (r rarity) of(score float64) float64 {
	const furthest = 500 // which keeps the blended score finite and above zero
	if len(r) < 2 {      // nearly all fades have the same score
		return -furthest
	}
	x := math.Log(score)
	from := max(0, sort.SearchFloat64s(r, x)-1)
	to := from + 1
	if to == len(r) {
		from, to = (len(r)-1)/2, len(r)-1
	}
	return max(-furthest, min(furthest, float64(from)+float64(to-from)*(x-r[from])/(r[to]-r[from])))
}
