package rare

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
)

// Distance is a way in which two received symbols can be alike. Each kind of
// detector is misled by one of them.
type Distance string

// The distances.
const (
	ByValue     Distance = "values"     // as a coherent detector sees them
	ByMagnitude Distance = "magnitudes" // as an energy detector does
	ByDirection Distance = "directions" // as one does that first picks the antenna
	ByPower     Distance = "power"      // only their distance from silence
)

// mostPairedSymbols keeps the pairs that a score must go through below ten thousand.
const mostPairedSymbols = 128

// Scorer ranks the gains of a link by a union bound on its errors. A score only
// steers the effort: a poor one costs time, and biases nothing.
type Scorer struct {
	nr, nt   int
	width    int    // received values in one symbol
	symbols  int    // how many there are
	terms    []term // of all that they send
	distance Distance
	pairs    []pair  // that a fade can make alike
	scale    float64 // of a squared distance
}

// term adds a transmit antenna's signal to the received values from offset on.
type term struct {
	offset, antenna int
	re, im          float32
}

type pair struct {
	a, b     int  // where their received values begin
	parallel bool // whatever the gains, as two levels from one antenna are
}

// Scorers returns one scorer for each distance that suits the alphabet.
// symbols[s][u*nt+n] is what antenna n sends in channel use u of symbol s.
func Scorers(symbols [][]complex128, nr, nt int, noiseVariance float64) []*Scorer {
	distances := []Distance{ByValue, ByMagnitude, ByDirection}
	if len(symbols) > mostPairedSymbols {
		distances = []Distance{ByPower}
	}
	var scorers []*Scorer
	for _, distance := range distances {
		if s := newScorer(symbols, nr, nt, noiseVariance, distance); len(s.pairs) > 0 {
			scorers = append(scorers, s)
		}
	}
	return scorers
}

// steepness is the power in (1 + x/steepness)^−steepness, which stands in for the
// Chernoff bound exp(−x). It costs less, and still ranks fades where that is zero.
const steepness = 8

func newScorer(symbols [][]complex128, nr, nt int, noiseVariance float64, distance Distance) *Scorer {
	s := &Scorer{nr: nr, nt: nt, width: nr * len(symbols[0]) / nt, symbols: len(symbols),
		distance: distance, scale: 1 / (4 * noiseVariance * steepness)}
	for i, sent := range symbols {
		for j, x := range sent {
			if x != 0 {
				s.terms = append(s.terms, term{i*s.width + j/nt*nr, j % nt, float32(real(x)), float32(imag(x))})
			}
		}
	}
	s.listPairs()
	return s
}

// listPairs leaves out the pairs that are alike in any fade, such as two phases to an
// energy detector. Their errors are a floor, which would drown the rest of the score.
func (s *Scorer) listPairs() {
	gains := make([]complex64, s.nr*s.nt)
	rng.NewKey(0, 0, "any fade").Normal(dsp.Floats(gains), 0, 1)
	r := s.newReceived()
	r.fill(gains)
	const alike = 1e-10
	silence := s.symbols * s.width
	for a := 0; a < silence; a += s.width {
		if s.distance == ByPower {
			if p := (pair{a: a, b: silence}); r.byValue(p) > 0 {
				s.pairs = append(s.pairs, p)
			}
			continue
		}
		for b := 0; b < a; b += s.width {
			const roundedZero = 1e-5
			p := pair{a: a, b: b}
			p.parallel = r.byDirection(p) <= roundedZero*r.byValue(pair{a: a, b: silence})
			if r.apart(p) > alike {
				s.pairs = append(s.pairs, p)
			}
		}
	}
}

// Distance returns the one by which s ranks.
func (s *Scorer) Distance() Distance { return s.distance }

// Cost is roughly the arithmetic in one score, in operations on a complex number.
func (s *Scorer) Cost() float64 { return float64(len(s.terms)*s.nr + len(s.pairs)*s.width) }

// NewScore returns a function, for one goroutine, that scores a matrix of gains,
// given row by row.
func (s *Scorer) NewScore() func(gains []complex64) float64 {
	r := s.newReceived()
	return func(gains []complex64) float64 {
		r.fill(gains)
		sum := math.SmallestNonzeroFloat64
		for _, p := range s.pairs {
			x := 1 / (1 + s.scale*float64(r.apart(p)))
			x *= x
			x *= x
			sum += x * x
		}
		return sum
	}
}

// received holds what each symbol becomes in one fade, and then silence.
type received struct {
	*Scorer
	re, im []float32 // by magnitude, re holds that
}

func (s *Scorer) newReceived() *received {
	blank := make([]float32, (s.symbols+1)*s.width)
	return &received{s, blank, slices.Clone(blank)}
}

func (r *received) fill(gains []complex64) {
	clear(r.re)
	clear(r.im)
	for _, t := range r.terms {
		re, im := r.re[t.offset:][:r.nr], r.im[t.offset:][:r.nr]
		for i := range re {
			h := gains[i*r.nt+t.antenna]
			re[i] += real(h)*t.re - imag(h)*t.im
			im[i] += real(h)*t.im + imag(h)*t.re
		}
	}
	if r.distance == ByMagnitude {
		for i, re := range r.re {
			r.re[i] = float32(math.Sqrt(float64(re*re + r.im[i]*r.im[i])))
		}
	}
}

// apart returns a squared distance.
func (r *received) apart(p pair) float32 {
	switch {
	case r.distance == ByMagnitude:
		return squaredGap(r.re[p.a:][:r.width], r.re[p.b:])
	case r.distance == ByDirection && !p.parallel:
		return r.byDirection(p)
	}
	return r.byValue(p)
}

func squaredGap(a, b []float32) (sum float32) {
	b = b[:len(a)]
	for i, x := range a {
		sum += (x - b[i]) * (x - b[i])
	}
	return sum
}

func (r *received) byValue(p pair) float32 {
	return squaredGap(r.re[p.a:][:r.width], r.re[p.b:]) + squaredGap(r.im[p.a:][:r.width], r.im[p.b:])
}

// byDirection is the squared distance of the weaker symbol from the line of the stronger.
func (r *received) byDirection(p pair) float32 {
	var powerA, powerB float64
	var product complex128
	for i := range r.width {
		a, b := complex(float64(r.re[p.a+i]), float64(r.im[p.a+i])), complex(float64(r.re[p.b+i]), float64(r.im[p.b+i]))
		powerA, powerB, product = powerA+power(a), powerB+power(b), product+a*cmplx.Conj(b)
	}
	if powerA*powerB == 0 {
		return 0
	}
	return float32(max(0, powerA*powerB-power(product)) / max(powerA, powerB))
}

func power(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }
