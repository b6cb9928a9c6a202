package rare

import (
	"math"

	"github.com/smflow/smflow/internal/dsp"
)

// received holds what each symbol becomes in some fades. Every lane has a value for each fade.
type received struct {
	*Scorer
	fades     int
	gains     [][]complex64 // by element of the matrix
	values    [][]complex64 // by symbol, and then by channel use and antenna
	powers    [][]float32   // by symbol
	work      []complex64
	squares   []float32
	distances []float32
}

func (s *Scorer) newReceived(most int) *received {
	return &received{Scorer: s, gains: dsp.Lanes[complex64](s.NR*s.NT, most),
		values: dsp.Lanes[complex64]((len(s.Symbols)+1)*s.width, most), powers: dsp.Lanes[float32](len(s.Symbols), most),
		work: make([]complex64, most), squares: make([]float32, most), distances: make([]float32, most)}
}

func (r *received) of(symbol int) [][]complex64 { return r.values[symbol*r.width:][:r.width] }

func (r *received) fill(gains []complex64) {
	r.fades = len(gains) / len(r.gains)
	for j, lane := range r.gains {
		for k := range lane[:r.fades] {
			lane[k] = gains[k*len(r.gains)+j]
		}
	}
	for symbol, sent := range r.Symbols {
		clear(r.powers[symbol])
		for j, lane := range r.of(symbol) {
			lane = lane[:r.fades]
			clear(lane)
			for n, x := range sent[j/r.NR*r.NT:][:r.NT] {
				if x != 0 {
					dsp.AddScaled(lane, r.gains[j%r.NR*r.NT+n], complex64(x))
				}
			}
			if r.distance.ofMagnitudes() {
				r.keepMagnitudes(lane)
			}
			if r.distance.ofDirections() {
				r.addEnergy(r.powers[symbol], lane)
			}
		}
	}
}

// keepMagnitudes allows for the noise, which hides more of a weak value from an energy detector.
func (r *received) keepMagnitudes(lane []complex64) {
	hidden := float32(r.Noise / 2)
	for k, y := range lane {
		lane[k] = complex(float32(math.Sqrt(float64(real(y)*real(y)+imag(y)*imag(y)+hidden))), 0)
	}
}

func (r *received) addEnergy(sums []float32, lane []complex64) {
	squares := r.squares[:len(lane)]
	dsp.Energy(squares, lane)
	sums = sums[:len(squares)]
	for k, x := range squares {
		sums[k] += x
	}
}

// apart returns the squared distance between two symbols in each fade, until it is called again.
func (r *received) apart(p pair) []float32 {
	if r.distance.ofDirections() && !p.parallel {
		return r.apartInDirection(p)
	}
	gap, distances, b := r.work[:r.fades], r.distances[:r.fades], r.of(p.b)
	clear(distances)
	for j, a := range r.of(p.a) {
		copy(gap, a)
		dsp.AddScaled(gap, b[j], -1)
		r.addEnergy(distances, gap)
	}
	return distances
}

// apartInDirection is the squared distance of the weaker symbol from the line of the stronger.
func (r *received) apartInDirection(p pair) []float32 {
	products, distances, b := r.work[:r.fades], r.distances[:r.fades], r.of(p.b)
	clear(products)
	for j, a := range r.of(p.a) {
		for k, y := range b[j][:r.fades] {
			x := a[k]
			products[k] += complex(real(x)*real(y)+imag(x)*imag(y), imag(x)*real(y)-real(x)*imag(y))
		}
	}
	for k, product := range products {
		a, b := float64(r.powers[p.a][k]), float64(r.powers[p.b][k])
		distances[k] = float32(max(0, a*b-dsp.Norm(complex128(product))) / max(a, b, math.SmallestNonzeroFloat32))
	}
	return distances
}
