package rare

import "math"

// Moments sums the weights of the draws that made one kind of error.
type Moments struct {
	Hits    int64   `json:"hits"`
	Sum     float64 `json:"sum"`
	Squares float64 `json:"squares"`
}

func (m *Moments) record(weight float64) {
	m.add(Moments{1, weight, weight * weight})
}

func (m *Moments) add(other Moments) {
	m.Hits += other.Hits
	m.Sum += other.Sum
	m.Squares += other.Squares
}

// Sums is the outcome of any number of independent draws. Detectable leaves out
// wrong antennas on a zero level, and Bit is per bit sent.
type Sums struct {
	Draws      int64   `json:"draws"`
	Symbol     Moments `json:"symbol"`
	Detectable Moments `json:"detectable"`
	Level      Moments `json:"level"`
	Bit        Moments `json:"bit"`
	// Floor tells that a zero level hides the antenna. Only plain draws find those errors.
	Floor bool `json:"floor,omitempty"`
}

// Add merges another batch of the same system and SNR. The last digits depend
// on the order of adding.
func (s *Sums) Add(other Sums) {
	s.Draws, s.Floor = s.Draws+other.Draws, s.Floor || other.Floor
	s.Symbol.add(other.Symbol)
	s.Detectable.add(other.Detectable)
	s.Level.add(other.Level)
	s.Bit.add(other.Bit)
}

// UnseenFloor bounds the rate of a floor that no draw has hit yet. The spread of
// the weights knows nothing of it.
func (s Sums) UnseenFloor() float64 {
	if !s.Floor || s.Symbol.Hits > s.Detectable.Hits {
		return 0
	}
	return unseen(float64(s.Draws))
}

// unseen bounds the rate of errors that the plain share of the draws has missed.
func unseen(draws float64) float64 { return min(1, 3/(minPlainShare*draws)) }

// Estimate is an unbiased estimate of an error rate.
type Estimate struct {
	Rate, StdErr float64
	draws        float64
}

// Estimate turns one of the moments of s into a rate.
func (s Sums) Estimate(m Moments) Estimate {
	if s.Draws == 0 {
		return Estimate{}
	}
	n := float64(s.Draws)
	rate := m.Sum / n
	// Dividing last keeps the variance of a very small rate from underflowing.
	stdErr := math.Sqrt(max(m.Squares-m.Sum*rate, 0)) / math.Sqrt(n*max(n-1, 1))
	return Estimate{rate, stdErr, n}
}

// Interval returns a 95 % interval, symmetric in the logarithm because weights
// are skewed to the right. Without any error it is the bound that the plain
// draws in the mixture give.
func (e Estimate) Interval() (low, high float64) {
	if e.Rate == 0 {
		return 0, unseen(e.draws)
	}
	factor := math.Exp(1.96 * e.StdErr / e.Rate)
	return min(1, e.Rate/factor), min(1, e.Rate*factor)
}
