package sample

import "math"

// spread sums up the bytes at one place of every pair.
type spread struct {
	signs    float64 // the fraction that is 0x00 or 0xFF, as a small value's high byte is
	negative float64 // the fraction with the top bit set
	// towardsZero is the mean of cos(2π·byte/256): near 1 for signed bytes, near
	// -1 for unsigned ones, and near 0 for the low bytes of wider values. It is
	// NaN, which fails every comparison, if too few bytes say anything.
	towardsZero float64
}

func (e *Evidence) spread(place int) (s spread) {
	var counts [256]float64
	total := float64(len(e.data) / 2)
	for at := place; at < len(e.data); at += 2 {
		counts[e.data[at]]++
		s.negative += float64(e.data[at]>>7) / total
	}
	s.signs = (counts[0] + counts[0xFF]) / total
	// Silence and clipping both pile up on these, whichever the type.
	for _, b := range []byte{0x00, 0xFF, 0x7F, 0x80, 0x81} {
		total, counts[b] = total-counts[b], 0
	}
	if total < fewestValues {
		total = math.NaN()
	}
	for b, n := range counts {
		s.towardsZero += n * math.Cos(2*math.Pi*float64(b)/256) / total
	}
	return s
}

// halvesOfInt16 reports whether two spreads are those of a signed value's bytes.
func halvesOfInt16(low, high spread) bool {
	if low.negative < 0.3 || low.negative > 0.7 || high.negative < 0.05 {
		return false
	}
	small := high.signs > 0.98 || high.towardsZero > 0.35
	return small && (math.Abs(low.towardsZero) < 0.1 || high.signs > low.signs+0.3)
}

func (e *Evidence) guessInteger() Type {
	switch even, odd := e.spread(0), e.spread(1); {
	case halvesOfInt16(even, odd):
		return CI16
	case halvesOfInt16(odd, even):
		return Type{Kind: Signed, Width: 2, Complex: true, BigEndian: true}
	case even.towardsZero > 0.35 && odd.towardsZero > 0.35:
		return CI8
	case even.towardsZero < -0.5 && odd.towardsZero < -0.5:
		return CU8
	}
	return e.guessOversampled()
}

// guessOversampled deals with signals that are not spread about zero, such as a
// transmitter's own. They change slowly, so only low bytes jump about.
func (e *Evidence) guessOversampled() Type {
	even, evenCentre := e.motion(0)
	odd, oddCentre := e.motion(1)
	// Steps of 1 may be jumps between the two rails.
	slow := even > 2 && max(even, odd) < 16
	switch centre := (evenCentre + oddCentre) / 2; {
	case even > 24 && even > 2.5*odd && odd > 0 && oddCentre > 0.45:
		return CI16
	case slow && centre > 0.45:
		return CI8
	case slow && centre < -0.45:
		return CU8
	}
	return Type{}
}

// motion returns the mean step between a place's bytes in successive samples,
// which is 64 for random ones, and their mean of cos(2π·byte/256).
func (e *Evidence) motion(place int) (step, centre float64) {
	step = math.Inf(1)
	// One of these lags is a sample of the same antenna.
	for _, lag := range []int{2, 4, 8, 16} {
		sum := 0.0
		for at := place + lag; at < len(e.data); at += 2 {
			sum += math.Abs(float64(int8(e.data[at] - e.data[at-lag])))
		}
		step = min(step, 2*sum/float64(len(e.data)))
	}
	for at := place; at < len(e.data); at += 2 {
		centre += 2 * math.Cos(2*math.Pi*float64(e.data[at])/256) / float64(len(e.data))
	}
	return step, centre
}
