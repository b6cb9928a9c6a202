package survey

import "math"

// PairsInTurn returns the number of antennas, up to 8, whose I and Q take turns
// in some stretches of real values. It is 0 for one real signal, and told is
// false if the values are like noise.
//
// With n antennas, a value is most like the one 2n places on. No single signal
// of one narrow band is: its correlation at lag 2n is cos 2nω = 2cos² nω − 1,
// which never exceeds the size of that at lag n.
func PairsInTurn(stretches [][]float32) (antennas int, told bool) {
	const lags, least, margin = 16, 0.3, 0.05
	var c [lags + 1]float64
	for _, x := range stretches {
		n := len(x) - lags
		if n < 1024 {
			continue
		}
		for lag := range c {
			for i, y := range x[lag:][:n] {
				c[lag] += float64(x[i]) * float64(y)
			}
		}
	}
	var nearer float64
	for lag := 1; lag <= lags && c[0] > 0; lag++ {
		here := c[lag] / c[0]
		if lag%2 == 0 && here > least && here > nearer+margin {
			antennas = lag / 2
		}
		nearer = max(nearer, math.Abs(here))
	}
	return antennas, nearer > least
}
