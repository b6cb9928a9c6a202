package rare

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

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
	ByProfile   Distance = "profiles"   // the directions of their magnitudes
	ByPower     Distance = "power"      // only their distance from silence
)

// Link is what a score needs to know.
type Link struct {
	NR, NT   int
	Symbols  [][]complex128 // Symbols[s][u*NT+n] is what antenna n sends in channel use u
	Noise    float64        // its variance
	CodeRate float64        // 0 without a code
	// A fade is all that one frame or codeword meets: this many matrices, each from so many normals.
	Matrices, Normals int
	// NewShaper returns a function, for one goroutine, that turns normals into matrices, row by row.
	NewShaper func() func(gains []complex64, normals []float32)
}

// Scorer ranks the fades of a link by how alike they make its symbols. A score only
// steers the effort: a poor one costs time, and biases nothing.
type Scorer struct {
	Link
	distance Distance
	width    int    // received values in one symbol
	pairs    []pair // that a fade can make alike
	// Fades returns the link's fades with their score.
	Fades func() Fades
}

// pair is two symbols. The one after the last is silence.
type pair struct {
	a, b     int
	parallel bool // whatever the gains, as two levels from one antenna are
}

// mostPairedSymbols keeps a score to a few microseconds.
const mostPairedSymbols = 64

// Scorers returns one scorer for each distance that suits the alphabet.
func (l Link) Scorers() (scorers []*Scorer) {
	distances := []Distance{ByValue, ByMagnitude, ByDirection}
	if len(l.Symbols) > mostPairedSymbols {
		// With points so dense, two patterns are confused wherever they arrive from one direction.
		distances, l.Symbols, l.CodeRate = []Distance{ByPower, ByDirection, ByProfile}, directionsOf(l.Symbols), 0
	}
	for _, distance := range distances {
		s := &Scorer{Link: l, distance: distance, width: l.NR * len(l.Symbols[0]) / l.NT}
		s.listPairs()
		s.Fades = sync.OnceValue(func() Fades {
			if s.Matrices*s.Normals == 1 {
				return s.fades().ordered()
			}
			return s.fades()
		})
		// With only parallel pairs, directions are values over again.
		if slices.ContainsFunc(s.pairs, func(p pair) bool { return !p.parallel }) {
			scorers = append(scorers, s)
		}
	}
	return scorers
}

// directionsOf returns the weakest of the symbols that are multiples of each other, for each
// such set, or for a selection if there are too many.
func directionsOf(symbols [][]complex128) (directions [][]complex128) {
	norm := func(x []complex128) float64 { return cmplxs.Norm(x, 2) }
	for _, x := range slices.SortedStableFunc(slices.Values(symbols), func(a, b []complex128) int { return cmp.Compare(norm(a), norm(b)) }) {
		const nearlyOne = 1 - 1e-9
		multiple := func(d []complex128) bool { return cmplx.Abs(cmplxs.Dot(d, x)) >= nearlyOne*norm(d)*norm(x) }
		if norm(x) > 0 && len(directions) < mostPairedSymbols && !slices.ContainsFunc(directions, multiple) {
			directions = append(directions, x)
		}
	}
	return directions
}

func (d Distance) ofMagnitudes() bool { return d == ByMagnitude || d == ByProfile }
func (d Distance) ofDirections() bool { return d == ByDirection || d == ByProfile }

// listPairs leaves out the pairs that are alike in any fade, such as two phases to an
// energy detector. Their errors are a floor, which would drown the rest of the score.
func (s *Scorer) listPairs() {
	const alike, parallel = 1e-10, 1e-5 // as rounding leaves them, for symbols of unit energy
	const fades = 4
	gains := make([]complex64, fades*s.NR*s.NT)
	rng.NewKey(0, 0, "any fade").Normal(dsp.Floats(gains), 0, 1)
	noiseless := *s
	noiseless.Noise = 0
	r := noiseless.newReceived(fades)
	r.fill(gains)
	always := func(distances []float32, below float32) bool {
		return max(distances[0], distances[1], distances[2], distances[3]) <= below*float32(s.width)
	}
	for a := range s.Symbols {
		from, to := 0, a
		if s.distance == ByPower {
			from, to = len(s.Symbols), len(s.Symbols)+1
		}
		for b := from; b < to; b++ {
			p := pair{a: a, b: b}
			p.parallel = s.distance.ofDirections() && always(r.apart(p), parallel)
			if !always(r.apart(p), alike) {
				s.pairs = append(s.pairs, p)
			}
		}
	}
}

// Distance returns the one by which s ranks.
func (s *Scorer) Distance() Distance { return s.distance }

// Cost is roughly the nanoseconds that it takes to draw and score a fade. Only its ratio to other costs matters.
func (s *Scorer) Cost() float64 {
	const perNormal, perValue, perLikeness = 4, 0.5, 2
	values, likenesses := (len(s.Symbols)+len(s.pairs))*s.width, len(s.pairs)
	if s.coded() {
		values, likenesses = 2*values, (bisections+2)*likenesses
	}
	return float64(s.Matrices) * (perNormal*float64(s.Normals) + perValue*float64(values) + perLikeness*float64(likenesses))
}

func (s *Scorer) coded() bool { return s.CodeRate > 0 && s.CodeRate < 1 }

// fades has a code's words fail in either of two ways: a good code once too much information is
// lost, and a weak one also where just two symbols are alike.
func (s *Scorer) fades() Fades {
	if s.coded() {
		return blend(s.by((*table).closest), s.by((*table).outage))
	}
	return s.by((*table).unionBound)
}

// table holds the squared distances in some fades.
type table struct {
	*Scorer
	distances [][]float32 // by pair, and then by matrix
	alike     [][]float64 // by symbol, and then by matrix
	scales    []float64   // by matrix
	losses    []float64   // by matrix
}

// by returns the fades with a score that is worked out from their distances.
func (s *Scorer) by(score func(t *table, scores []float64)) Fades {
	const cachedValues, fewestAtOnce, mostAtOnce = 1 << 13, 8, 128
	atOnce := max(fewestAtOnce, min(mostAtOnce, cachedValues/(s.width*len(s.Symbols)*s.Matrices)))
	size, most := s.Matrices*s.Normals, atOnce*s.Matrices
	return Fades{Normals: size, NewScore: func() func([]float64, []float32) {
		shape, r, gains := s.NewShaper(), s.newReceived(most), make([]complex64, most*s.NR*s.NT)
		t := &table{s, dsp.Lanes[float32](len(s.pairs), most), dsp.Lanes[float64](len(s.Symbols)+1, most), make([]float64, most), make([]float64, most)}
		return func(scores []float64, normals []float32) {
			for from := 0; from < len(scores); from += atOnce {
				n := min(atOnce, len(scores)-from)
				shape(gains[:n*s.Matrices*s.NR*s.NT], normals[from*size:][:n*size])
				r.fill(gains[:n*s.Matrices*s.NR*s.NT])
				for i, p := range s.pairs {
					t.distances[i] = append(t.distances[i][:0], r.apart(p)...)
				}
				score(t, scores[from:][:n])
			}
		}
	}}
}

// loss sets each fade's sum to Σ_a log(1 + Σ_b exp(−scale·d²(a, b))), with a scale of its own.
// With 1/4σ² that is about the union bound, and with 1/2σ² about the information lost.
func (t *table) loss(sums, scales []float64) {
	// (1 + x/8)^−8 stands in for exp(−x). It costs less, and still ranks fades where that is zero.
	perMatrix := t.scales[:len(sums)*t.Matrices]
	for k := range perMatrix {
		perMatrix[k] = scales[k/t.Matrices] / 8
	}
	for i, p := range t.pairs {
		distances, a, b := t.distances[i][:len(perMatrix)], t.alike[p.a][:len(perMatrix)], t.alike[p.b][:len(perMatrix)]
		for k, scale := range perMatrix {
			x := 1 / (1 + scale*float64(distances[k]))
			x *= x
			x *= x
			x *= x
			a[k] += x
			b[k] += x
		}
	}
	// The product of the terms, less 1, takes a single logarithm and loses no small ones.
	products := t.losses[:len(perMatrix)]
	clear(products)
	for _, lane := range t.alike[:len(t.Symbols)] {
		for k, x := range lane[:len(products)] {
			products[k] += x + x*products[k]
		}
		clear(lane)
	}
	clear(sums)
	for k, x := range products {
		sums[k/t.Matrices] += math.Log1p(min(x, math.MaxFloat64))
	}
}

func (t *table) unionBound(scores []float64) {
	for k := range scores {
		scores[k] = 1 / (4 * t.Noise)
	}
	t.loss(scores, scores)
	floats.AddConst(math.SmallestNonzeroFloat64, scores)
}

// closest rises as the nearest two symbols draw together, until the noise hides their distance.
func (t *table) closest(scores []float64) {
	for k := range scores {
		least := float32(math.MaxFloat32)
		for _, lane := range t.distances {
			least = min(least, slices.Min(lane[k*t.Matrices:][:t.Matrices]))
		}
		scores[k] = 1 / max(float64(least), t.Noise)
	}
}

const bisections = 6

// outage is in proportion to the SNR below which the code must fail. Unlike the information lost
// at one SNR, it ranks mild fades as it does severe ones, so a ladder leads straight to the failures.
func (t *table) outage(scores []float64) {
	const (
		practical                 = 0.95   // the share of its redundancy that a real code can spare
		lowestOctave, octaveRange = -3, 24 // of the scale, over that of the mean distance
	)
	symbols := float64(len(t.Symbols))
	limit := practical * (1 - t.CodeRate) * symbols * math.Log(symbols) * float64(t.Matrices)
	work := dsp.Lanes[float64](5, len(scores))
	low, middle, loss, lossAtLow, lossAtHigh := work[0], work[1], work[2], work[3], work[4]
	for k := range low {
		sum := math.SmallestNonzeroFloat32
		for _, lane := range t.distances {
			for _, d := range lane[k*t.Matrices:][:t.Matrices] {
				sum += float64(d)
			}
		}
		low[k], lossAtLow[k] = math.Ldexp(float64(len(t.pairs)*t.Matrices)/sum, lowestOctave), limit/practical/(1-t.CodeRate)
	}
	octaves := float64(octaveRange)
	for range bisections {
		octaves /= 2
		t.loss(loss, floats.ScaleTo(middle, math.Exp2(octaves), low))
		for k, x := range loss {
			if x > limit {
				low[k], lossAtLow[k] = middle[k], x
			} else {
				lossAtHigh[k] = x
			}
		}
	}
	for k := range scores {
		scores[k] = low[k] * math.Exp2(octaves*(lossAtLow[k]-limit)/(lossAtLow[k]-lossAtHigh[k]))
	}
}
