package acquire

import (
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// minPreambleFit is passed by noise at about one position in 7000.
const minPreambleFit = 0.25

// pattern is a fixed on-off keying, prepared for matching and timing.
type pattern struct {
	length int
	on     [2][]int // the symbols that each antenna sends
	silent []int
	bursts []burst
}

func newPattern(keying frame.Keying, config Config) *pattern {
	p := &pattern{length: keying.Len()}
	for a, chips := range keying {
		for k, on := range chips {
			if on {
				p.on[a] = append(p.on[a], k)
			}
		}
	}
	for k := range p.length {
		if keying.Silent(k) {
			p.silent = append(p.silent, k)
		}
	}
	for start := 0; start < p.length; start += frame.Burst {
		chips := keying[start/frame.Burst%2][start : start+frame.Burst]
		p.bursts = append(p.bursts, newBurst(chips, config))
	}
	return p
}

// patternFit holds the variance of some amplitudes, and the share of it that is
// explained by one amplitude for each antenna and one for silence.
type patternFit struct{ variance, share float64 }

// fit needs no phase, so a carrier offset does not matter.
func (p *pattern) fit(amplitudes []float32) patternFit {
	sum, squares := moments(amplitudes[:p.length])
	n := float64(p.length)
	return patternFit{
		variance: (squares - sum*sum/n) / n,
		share:    p.explained(float64(sumAt(amplitudes, p.on[0])), float64(sumAt(amplitudes, p.on[1])), sum, squares),
	}
}

// explained returns the share of the amplitudes' variance that the pattern explains. It is
// given their sums over each keyed antenna's chips and over all symbols, and their sum of squares.
func (p *pattern) explained(first, last, sum, squares float64) float64 {
	// Amplitudes whose variance is under this share of their squared mean are constant.
	const constant = 1e-6
	silent, n := sum-first-last, float64(p.length)
	total := squares - sum*sum/n
	if !(first+last > silent && total*n > constant*sum*sum) {
		return 0
	}
	// Each group of symbols explains its sum squared over its size. Half of all symbols are silent.
	byAntennas := first*first/float64(max(1, len(p.on[0]))) + last*last/float64(max(1, len(p.on[1])))
	return (byAntennas + (2*silent*silent-sum*sum)/n) / total
}

// setHeader makes the header of the frame at hand one of its known parts.
func (s *Synchroniser) setHeader(header frame.Header) {
	s.head.SetHeader(header)
	s.layout.Extension = header.Extension()
	// The first antenna sends each chip that is on, and the last each one that is off. Writing
	// to both lists, and advancing only one, avoids a branch that random chips would mispredict.
	first, last, ones := s.header.on[0][:frame.HeaderBits], s.header.on[1][:frame.HeaderBits], 0
	for k, on := range s.head[0][frame.PreambleLength:][:frame.HeaderBits] {
		first[ones], last[k-ones] = k, frame.HeaderBits+k
		ones += indicator(on)
	}
	s.header.length, s.header.on = 2*frame.HeaderBits, [2][]int{first[:ones], last[:frame.HeaderBits-ones]}
}

// match returns the sample from from to to at which the pattern fits best.
func (s *Synchroniser) match(p *pattern, dc []complex64, from, to int64) (best int64, fit float64) {
	sps := s.config.SPS
	end := to + s.samples(p.length-1) + 1
	s.in.Fill(end + s.mostSkew())
	amplitudes := s.zeroAmplitudes(int(end-from) + abreast - 1)
	for i, offset := range dc {
		skew, weight := int64(math.Round(s.skew(i))), s.weight(i)*s.weight(i)
		for k, x := range s.in.Lane(i, from+skew, end+skew) {
			if x -= offset; s.config.Blind {
				amplitudes[k] += weight * max(0, real(x))
			} else {
				amplitudes[k] += weight * (real(x)*real(x) + imag(x)*imag(x))
			}
		}
	}
	squareRoots(amplitudes)
	best, last := from, int(to-from)
	keyed := &s.scratch.keyed
	for a, chips := range p.on {
		keyed[a] = appendChipSums(keyed[a][:0], amplitudes, chips, sps, last+1)
	}
	for phase := range min(sps, last+1) {
		var sum, squares float64
		for k := range p.length - 1 {
			x := float64(amplitudes[phase+k*sps])
			sum, squares = sum+x, squares+x*x
		}
		for at := phase; at <= last; at += sps {
			entering, leaving := float64(amplitudes[at+(p.length-1)*sps]), float64(amplitudes[at])
			sum, squares = sum+entering, squares+entering*entering
			if f := p.explained(float64(keyed[0][at]), float64(keyed[1][at]), sum, squares); f > fit {
				best, fit = from+int64(at), f
			}
			sum, squares = sum-leaving, squares-leaving*leaving
		}
	}
	return best, fit
}

// abreast is how many positions appendChipSums works on at once.
const abreast = 4

// appendChipSums appends, for at least n positions, the sum of the amplitudes
// that lie the given chips after it.
func appendChipSums(sums, amplitudes []float32, chips []int, sps, n int) []float32 {
	for at := 0; at < n; at += abreast {
		var a, b, c, d float32
		for _, k := range chips {
			x := (*[abreast]float32)(amplitudes[at+k*sps:])
			a, b, c, d = a+x[0], b+x[1], c+x[2], d+x[3]
		}
		sums = append(sums, a, b, c, d)
	}
	return sums
}

// amplitudes returns the length, over all antennas, of clean symbols from to to.
func (s *Synchroniser) amplitudes(from, to int) []float32 {
	amplitudes, energies := s.zeroAmplitudes(to-from), s.scratch.magnitudes[:to-from]
	for _, lane := range s.clean {
		dsp.Energy(energies, lane[from:to])
		for k, energy := range energies {
			amplitudes[k] += energy
		}
	}
	squareRoots(amplitudes)
	return amplitudes
}

func (s *Synchroniser) zeroAmplitudes(n int) []float32 {
	s.scratch.amplitudes = slices.Grow(s.scratch.amplitudes[:0], n)[:n]
	clear(s.scratch.amplitudes)
	return s.scratch.amplitudes
}

func squareRoots(values []float32) {
	for k, v := range values {
		values[k] = float32(math.Sqrt(float64(v)))
	}
}

func sumAt[T float32 | complex64](values []T, places []int) (sum T) {
	for _, k := range places {
		sum += values[k]
	}
	return sum
}

func moments(values []float32) (sum, squares float64) {
	for _, v := range values {
		sum, squares = sum+float64(v), squares+float64(v)*float64(v)
	}
	return sum, squares
}
