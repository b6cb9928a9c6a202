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

// Vote takes in a frame that does or does not show something. The mean is then the
// share of those that do.
func (a *Average) Vote(yes bool) { a.Add(vote(yes)) }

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
	// common is what all of the frame's values exceed the means by. It says nothing.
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
		// own is the share of an antenna's error that does not go into common.
		innovation, own := values[i]-o.Mean[i]-common, 1-inSeries(w, o.information[i])/trusted
		if w = inSeries(w, total-w); w > 0 { // an antenna is measured against the others
			o.strayed, o.allowed = o.strayed+innovation*innovation*inSeries(w, o.information[i]), o.allowed+own*own
			o.information[i] = max(o.prior, retention*o.information[i]) + w
			o.Mean[i] += innovation * w / o.information[i]
		}
	}
}

// inSeries is the weight of the difference of two values with these weights. Their variances add.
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
	// More antennas give chance more pairs, so each needs more standard deviations.
	deviations := 2 + 0.4*math.Log(float64(len(o.Mean)))
	low, high := math.Inf(1), math.Inf(-1)
	for i, mean := range o.Mean {
		doubt := deviations * math.Sqrt(o.Variance(i))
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

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

func middle(values []float64) float64 { return (slices.Min(values) + slices.Max(values)) / 2 }

func vote(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
