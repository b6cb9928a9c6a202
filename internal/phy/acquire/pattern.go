package acquire

import (
	"math"
	"slices"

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

// fit returns the share of the variance of amplitudes that is explained by one
// amplitude for each antenna and one for silence. It needs no phase, so a
// carrier offset does not matter.
func (p *pattern) fit(amplitudes []float64) float64 {
	var sum, squares float64
	for _, x := range amplitudes[:p.length] {
		sum += x
		squares += x * x
	}
	var keyed [2]float64
	for a, chips := range p.on {
		for _, k := range chips {
			keyed[a] += amplitudes[k]
		}
	}
	return p.explained(keyed[0], keyed[1], sum, squares)
}

// explained is fit, given the sums of each antenna's amplitudes and of all.
func (p *pattern) explained(first, last, sum, squares float64) float64 {
	// A quarter of the symbols come from each antenna, and half are silent.
	silent, n := sum-first-last, float64(p.length)
	total := n*squares - sum*sum
	if !(first+last > silent && total > roundingFloor*sum*sum) {
		return 0
	}
	return (4*(first*first+last*last) + 2*silent*silent - sum*sum) / total
}

// match returns the sample from from to to at which the pattern fits best.
func (s *Synchroniser) match(p *pattern, dc []complex64, from, to int64) (best int64, fit float64) {
	sps := s.config.SPS
	end := to + s.samples(p.length-1) + 1
	s.in.Fill(end)
	amplitudes := s.zeroAmplitudes(int(end-from) + abreast - 1)
	for i, offset := range dc {
		for k, x := range s.in.Lane(i, from, end) {
			if s.config.Blind {
				amplitudes[k] += max(0, float64(real(x)))
			} else {
				amplitudes[k] += norm(complex128(x - offset))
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
			x := amplitudes[phase+k*sps]
			sum, squares = sum+x, squares+x*x
		}
		for at := phase; at <= last; at += sps {
			entering, leaving := amplitudes[at+(p.length-1)*sps], amplitudes[at]
			sum, squares = sum+entering, squares+entering*entering
			if f := p.explained(keyed[0][at], keyed[1][at], sum, squares); f > fit {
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
func appendChipSums(sums, amplitudes []float64, chips []int, sps, n int) []float64 {
	for at := 0; at < n; at += abreast {
		var a, b, c, d float64
		for _, k := range chips {
			x := (*[abreast]float64)(amplitudes[at+k*sps:])
			a, b, c, d = a+x[0], b+x[1], c+x[2], d+x[3]
		}
		sums = append(sums, a, b, c, d)
	}
	return sums
}

// amplitudes returns the length, over all antennas, of clean symbols from to to.
func (s *Synchroniser) amplitudes(from, to int) []float64 {
	amplitudes := s.zeroAmplitudes(to - from)
	for _, lane := range s.clean {
		for k, x := range lane[from:to] {
			amplitudes[k] += norm(complex128(x))
		}
	}
	squareRoots(amplitudes)
	return amplitudes
}

func (s *Synchroniser) zeroAmplitudes(n int) []float64 {
	s.scratch.amplitudes = slices.Grow(s.scratch.amplitudes[:0], n)[:n]
	clear(s.scratch.amplitudes)
	return s.scratch.amplitudes
}

func squareRoots(values []float64) {
	for k, v := range values {
		values[k] = math.Sqrt(v)
	}
}
