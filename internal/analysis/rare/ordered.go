package rare

import (
	"cmp"
	"math"
	"slices"
)

// ordered is for fades that a single normal picks from a list, where neighbours are
// nothing alike, so that a random walk would get nowhere. It cuts the normal's range into
// cells of equal probability and sorts those by score, which leaves the distribution as it is.
func (f Fades) ordered() Fades {
	const cells = 1 << 17
	normalAt := func(cell float64) float32 { return float32(math.Sqrt2 * math.Erfinv(2*cell/cells-1)) }
	centres, scores, order := make([]float32, cells), make([]float64, cells), make([]int, cells)
	for i := range order {
		order[i], centres[i] = i, normalAt(float64(i)+0.5)
	}
	score := f.NewScore()
	for from := 0; from < cells; from += Population {
		score(scores[from:][:Population], centres[from:][:Population])
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	unfold := func(normals []float32) {
		for i, x := range normals {
			const inside = 1e-6 // of a cell, which keeps the ends finite
			cell, within := math.Modf(min(cells-inside, cells*math.Erfc(-float64(x)/math.Sqrt2)/2))
			normals[i] = normalAt(float64(order[int(cell)]) + max(inside, within))
		}
	}
	return Fades{Normals: 1, Blended: f.Blended, unfold: unfold, NewScore: func() func([]float64, []float32) {
		score := f.NewScore()
		var own []float32
		return func(scores []float64, normals []float32) {
			own = append(own[:0], normals...)
			unfold(own)
			score(scores, own)
		}
	}}
}
