package acquire

import (
	"math"

	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// hop is the distance in symbols between evaluations of the metric.
	hop         = 8
	hopsPerHalf = frame.HalfPreamble / hop
	// alarmExponent sets the threshold so that noise alone raises an alarm at
	// about exp(-alarmExponent) of the hops, for any number of antennas.
	alarmExponent = 7
	// roundingFloor is the share of a constant's energy that rounding can leave
	// behind once its mean is removed.
	roundingFloor = 1e-10
)

// scanner evaluates the Schmidl-Cox metric: the correlation between two
// successive half-preambles, summed over the antennas, over their energy. Each
// half's mean is removed first, so that a DC offset is no repetition. One
// sample a symbol is enough, since the halves are equal at any timing.
type scanner struct {
	sps       int
	threshold float64
	// Rings over the hops in view. Sums are formed afresh from them, so that a
	// huge sample leaves no rounding error behind.
	products [hopsPerHalf]complex128
	energies [2 * hopsPerHalf]float64
	sums     [][2 * hopsPerHalf]complex128 // for each antenna
}

func newScanner(config Config) scanner {
	return scanner{
		sps:       config.SPS,
		threshold: math.Sqrt(alarmExponent / float64(frame.HalfPreamble*config.Antennas)),
		sums:      make([][2 * hopsPerHalf]complex128, config.Antennas),
	}
}

// scan returns the start of the first stretch from cursor on whose halves are
// alike, or false at the end of the stream.
func (s *scanner) scan(in Samples, cursor int64) (int64, bool) {
	stride := int64(hop * s.sps)
	for n := 0; ; n++ {
		at := cursor + int64(n)*stride
		if !in.Fill(at + stride) {
			return 0, false
		}
		s.push(in, at, n)
		if n < len(s.energies)-1 {
			continue
		}
		start := at - int64(len(s.energies)-1)*stride
		in.Discard(start - int64(frame.PreambleLength*s.sps))
		if s.alike(n) {
			return start, true
		}
	}
}

func (s *scanner) push(in Samples, at int64, n int) {
	lag := frame.HalfPreamble * s.sps
	var product complex128
	var energy float64
	for i := range s.sums {
		lane := in.Lane(i, at-int64(lag), at+int64(hop*s.sps))
		var sum complex128
		for k := lag; k < len(lane); k += s.sps {
			x := complex128(lane[k])
			sum += x
			energy += norm(x)
			product += mulConj(x, complex128(lane[k-lag]))
		}
		s.sums[i][n%len(s.energies)] = sum
	}
	s.products[n%hopsPerHalf], s.energies[n%len(s.energies)] = product, energy
}

// alike judges the stretch that ends with hop n.
func (s *scanner) alike(n int) bool {
	var product, meanProduct complex128
	var energy, meanEnergy float64
	for _, p := range s.products {
		product += p
	}
	for _, e := range s.energies {
		energy += e
	}
	for i := range s.sums {
		var first, second complex128
		for back := range hopsPerHalf {
			second += s.sums[i][(n-back)%len(s.energies)]
			first += s.sums[i][(n-back-hopsPerHalf)%len(s.energies)]
		}
		meanProduct += mulConj(second, first)
		meanEnergy += norm(first) + norm(second)
	}
	product -= meanProduct * (1.0 / frame.HalfPreamble)
	varying := energy - meanEnergy/frame.HalfPreamble
	needed := s.threshold * varying / 2
	return varying > roundingFloor*energy && norm(product) > needed*needed
}

func norm(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

func mulConj(a, b complex128) complex128 {
	return complex(real(a)*real(b)+imag(a)*imag(b), imag(a)*real(b)-real(a)*imag(b))
}
