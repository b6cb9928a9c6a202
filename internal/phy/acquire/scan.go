package acquire

import (
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// hop is the distance in symbols between evaluations of the metric.
	hop         = 8
	hopsPerHalf = frame.HalfPreamble / hop
	hopsInView  = 2 * hopsPerHalf
	// alarmExponent sets the threshold so that noise alone raises an alarm at
	// about exp(-alarmExponent) of the hops, for any number of antennas.
	alarmExponent = 7
	// loneThreshold is for one antenna's metric, which finds a frame while a
	// noisy antenna hides it in the sum.
	loneThreshold = 0.7
	// hopsPerProgress spaces out the calls of [Config.Passed].
	hopsPerProgress = 16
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
	antennas  []hopSums
	// clearest is the antenna that would have raised the latest alarm by itself, or -1.
	clearest int
}

// hopSums holds rings over the hops in view. Sums are formed afresh from them, so
// that a huge sample leaves no rounding error behind.
type hopSums struct {
	products [hopsPerHalf]complex128
	energies [hopsInView]float64
	sums     [hopsInView]complex128
}

func newScanner(config Config) scanner {
	return scanner{
		sps:       config.SPS,
		threshold: math.Sqrt(alarmExponent / float64(frame.HalfPreamble*config.Antennas)),
		antennas:  make([]hopSums, config.Antennas),
	}
}

// scan returns the start of the first stretch from the cursor on whose halves are
// alike, or false at the end of the stream.
func (s *Synchroniser) scan() (int64, bool) {
	stride := s.samples(hop)
	for n := 0; ; n++ {
		at := s.cursor + int64(n)*stride
		if n%hopsPerProgress == 0 {
			earliestAlarm := max(s.cursor, at-(hopsInView-1)*stride)
			s.config.passed(float64(earliestAlarm - s.samples(searchBefore+mostShift)))
		}
		if !s.in.Fill(at + stride) {
			return 0, false
		}
		s.scanner.push(s.in, at, n)
		s.countSearched(hop, &s.config)
		if n < hopsInView-1 {
			continue
		}
		start := at - (hopsInView-1)*stride
		s.in.Discard(start - s.samples(lookBack))
		if s.scanner.alike(n, s.weight) {
			return start, true
		}
	}
}

func (s *scanner) push(in Samples, at int64, n int) {
	lag := frame.HalfPreamble * s.sps
	for i := range s.antennas {
		lane := in.Lane(i, at-int64(lag), at+int64(hop*s.sps))
		var sum, product complex128
		var energy float64
		for k := lag; k < len(lane); k += s.sps {
			x := complex128(lane[k])
			sum += x
			energy += dsp.Norm(x)
			product += dsp.MulConj(x, complex128(lane[k-lag]))
		}
		h := &s.antennas[i]
		h.sums[n%hopsInView], h.products[n%hopsPerHalf], h.energies[n%hopsInView] = sum, product, energy
	}
}

// alike judges the stretch that ends with hop n.
func (s *scanner) alike(n int, weight func(antenna int) float32) bool {
	var products complex128
	var energies float64
	s.clearest = -1
	best := loneThreshold * loneThreshold
	for i := range s.antennas {
		product, energy := s.antennas[i].metric(n)
		if dsp.Norm(product) > best*energy*energy && len(s.antennas) > 1 {
			s.clearest, best = i, dsp.Norm(product)/(energy*energy)
		}
		w := float64(weight(i))
		products, energies = products+dsp.Times(w*w, product), energies+w*w*energy
	}
	needed := s.threshold * energies
	return dsp.Norm(products) > needed*needed || s.clearest >= 0
}

// metric returns the numerator and the denominator for one antenna.
func (h *hopSums) metric(n int) (product complex128, energy float64) {
	var first, second complex128
	for back, p := range h.products {
		product += p
		energy += h.energies[back] + h.energies[back+hopsPerHalf]
		second += h.sums[(n-back)%hopsInView]
		first += h.sums[(n-back-hopsPerHalf)%hopsInView]
	}
	varying := energy - (dsp.Norm(first)+dsp.Norm(second))/frame.HalfPreamble
	if !(varying > roundingFloor*energy) {
		return 0, 0
	}
	return product - dsp.Times(1.0/frame.HalfPreamble, dsp.MulConj(second, first)), varying / 2
}
