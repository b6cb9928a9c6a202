package faults

import (
	"math"
	"slices"
)

// retention is the weight that earlier frames keep when one more comes, so that
// a bench may change during a run.
const retention = 1 - 1.0/48

// Average is the mean of a number that each frame gives.
type Average struct{ count, sum, squares float64 }

// Add takes in a frame's value, unless that is no number.
func (a *Average) Add(x float64) {
	if finite(x) {
		a.count, a.sum, a.squares = retention*a.count+1, retention*a.sum+x, retention*a.squares+x*x
	}
}

// Mean is 0 before the first value.
func (a *Average) Mean() float64 { return a.sum / max(a.count, 1) }

// Frames is how many frames the mean stands for.
func (a *Average) Frames() float64 { return a.count }

// StandardError takes the values to scatter by no less than least.
func (a *Average) StandardError(least float64) float64 {
	return math.Sqrt(max(least*least, (a.squares-a.sum*a.Mean())/max(a.count-1, 1)) / max(a.count, 1))
}

// Offsets pools a quantity that each antenna of one end has, but of which a frame
// shows only the differences: delay, frequency, or the logarithm of the noise.
type Offsets struct {
	Mean []float64

	prior       float64
	information []float64
	// How far frames have strayed from the mean, against what their weights allow.
	strayed, allowed float64
}

// NewOffsets returns a pool for values that are expected within about ±size.
func NewOffsets(antennas int, size float64) *Offsets {
	o := &Offsets{Mean: make([]float64, antennas), prior: 1 / (size * size), information: make([]float64, antennas)}
	o.restart(o.Mean)
	return o
}

// restart forgets all but a rough value for each antenna.
func (o *Offsets) restart(rough []float64) {
	copy(o.Mean, rough)
	o.strayed, o.allowed = 0, 0
	for i := range o.information {
		o.information[i] = o.prior
	}
}

// Forget takes an antenna to be like another again, for all that is known.
func (o *Offsets) Forget(antenna, like int) {
	o.Mean[antenna], o.information[antenna] = o.Mean[like], o.prior
}

// Add takes in one frame. A weight is the inverse of its value's variance.
func (o *Offsets) Add(values, weights []float64) {
	var total, trusted, common float64
	for i, w := range weights {
		trust := inSeries(w, o.information[i])
		total, trusted, common = total+w, trusted+trust, common+trust*(values[i]-o.Mean[i])
	}
	if common /= trusted; !finite(common + total) {
		return
	}
	o.strayed, o.allowed = retention*o.strayed, retention*o.allowed
	for i, w := range weights {
		innovation, own := values[i]-o.Mean[i]-common, 1-inSeries(w, o.information[i])/trusted
		if w = inSeries(w, total-w); w > 0 { // an antenna is measured against the others
			o.strayed, o.allowed = o.strayed+innovation*innovation*inSeries(w, o.information[i]), o.allowed+own*own
			o.information[i] = max(o.prior, retention*o.information[i]) + w
			o.Mean[i] += innovation * w / o.information[i]
		}
	}
}

// inSeries is the weight of the difference of two values.
func inSeries(a, b float64) float64 {
	if !(a > 0 && b > 0) {
		return 0
	}
	return a / (a + b) * b
}

// Variance is that of an antenna's mean, by the weights or by how frames scatter.
func (o *Offsets) Variance(antenna int) float64 {
	return max(1, o.strayed/max(o.allowed, 1)) / o.information[antenna]
}

// Spread returns the antennas that are furthest apart, and by how much at least.
// Chance alone makes that positive less than once in a thousand times.
func (o *Offsets) Spread() (lowest, highest int, least float64) {
	z := 2 + 0.4*math.Log(float64(len(o.Mean)))
	low, high := math.Inf(1), math.Inf(-1)
	for i, mean := range o.Mean {
		doubt := z * math.Sqrt(o.Variance(i))
		if mean+doubt < low {
			lowest, low = i, mean+doubt
		}
		if mean-doubt > high {
			highest, high = i, mean-doubt
		}
	}
	return lowest, highest, high - low
}

// Differ reports whether two antennas are surely more than margin apart.
func (o *Offsets) Differ(margin float64) bool {
	_, _, least := o.Spread()
	return least > margin
}

// Shares splits what was measured on each path into a share for each antenna:
// Paths[n][i] ≈ TX[n] + RX[i]. What all paths have in common goes to TX.
type Shares struct {
	Paths, PathWeights [][]float64
	TX, RX             []float64
	// These weigh a share against those of the other antennas at its end.
	TXWeights, RXWeights []float64
}

// NewShares returns room for nt × nr paths.
func NewShares(nt, nr int) *Shares {
	row := func(n int) []float64 { return make([]float64, n) }
	s := &Shares{TX: row(nt), RX: row(nr), TXWeights: row(nt), RXWeights: row(nr)}
	for range nt {
		s.Paths, s.PathWeights = append(s.Paths, row(nr)), append(s.PathWeights, row(nr))
	}
	return s
}

// Set stores a path's value and weight, unless they are no numbers.
func (s *Shares) Set(n, i int, value, weight float64) {
	if !finite(value * weight) {
		value, weight = 0, 0
	}
	s.Paths[n][i], s.PathWeights[n][i] = value, weight
}

// Split fits the shares by weighted least squares, each end in turn.
func (s *Shares) Split() {
	const mostSweeps, settled = 60, 1e-3
	clear(s.RX)
	for range mostSweeps {
		var moved float64
		for n := range s.TX {
			var sum, total float64
			for i, w := range s.PathWeights[n] {
				sum, total = sum+w*(s.Paths[n][i]-s.RX[i]), total+w
			}
			s.TX[n], s.TXWeights[n] = sum/max(total, math.SmallestNonzeroFloat64), total
		}
		for i, before := range s.RX {
			var sum, total float64
			for n, weights := range s.PathWeights {
				sum, total = sum+weights[i]*(s.Paths[n][i]-s.TX[n]), total+weights[i]
			}
			s.RX[i], s.RXWeights[i] = sum/max(total, math.SmallestNonzeroFloat64), total
			moved += total * (s.RX[i] - before) * (s.RX[i] - before)
		}
		if moved < settled {
			break
		}
	}
	s.discount()
}

// discount lowers the weights where a path is an antenna's only strong one, and
// so cannot tell which end it measures.
func (s *Shares) discount() {
	var tx, rx [64]float64
	nt, nr := float64(len(s.TX)), float64(len(s.RX))
	for n, weights := range s.PathWeights {
		for i, w := range weights {
			tx[n] += inSeries(w, s.RXWeights[i]-w) * nt / max(1, nt-1)
			rx[i] += inSeries(w, s.TXWeights[n]-w) * nr / max(1, nr-1)
		}
	}
	copy(s.TXWeights, tx[:])
	copy(s.RXWeights, rx[:])
}

func finite(x float64) bool { return x-x == 0 }

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

func middle(values []float64) float64 { return (slices.Min(values) + slices.Max(values)) / 2 }

func vote(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
