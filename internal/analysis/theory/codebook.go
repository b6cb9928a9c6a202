package theory

import (
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/smflow/smflow/internal/phy/sm"
)

// checkEffort refuses a codebook whose union bound would take minutes at each SNR.
func checkEffort(a sm.Alphabet) error {
	const mostProducts = 1 << 31
	if rows := float64(a.Size() * a.Uses()); rows*rows*float64(max(a.NT, a.Uses())) > mostProducts {
		return fmt.Errorf("%s has too many pairs of words for the theory: simulate it with smflow sweep symbols", a)
	}
	return nil
}

// codebookBound is unionBound for a table, by a sum over all pairs of words.
func (l Link) codebookBound(a sm.Alphabet) (symbols, wrongBits float64) {
	// Of words that are the same, the detector only ever names the first.
	named := make([]float64, a.Size())
	for _, label := range sm.DistinctWords(a, false) {
		named[label] = 1
	}
	// A regular codebook has few kinds of pair. An irregular one must not fill the memory.
	const mostKnown = 1 << 14
	known := map[[sm.MaxUses]float32]float64{}
	table, pair, snr := a.Table(), newDifference(a), l.snr()
	for i, x := range table {
		for j, y := range table[:i] {
			var kind [sm.MaxUses]float32
			sums := pair.eigenvalueSums(x, y)
			for k, sum := range sums {
				kind[k] = float32(sum)
			}
			differing, ways := float64(bits.OnesCount(uint(i^j))), named[i]+named[j]
			if len(sums) == 0 || sums[0] < sameWord {
				wrongBits += ways * differing
				continue
			}
			chance, found := known[kind]
			if !found {
				if chance = spaceTimePair(l.NR, snr, sums); len(known) < mostKnown {
					known[kind] = chance
				}
			}
			symbols, wrongBits = symbols+ways*chance, wrongBits+ways*differing*chance
		}
	}
	return symbols / float64(a.Size()), wrongBits / float64(a.Size())
}

// sameWord is the squared distance below which two words differ only by rounding.
const sameWord = 1e-14

// difference analyses the matrix Δ = X − X′ of two words, which has a row for each use.
type difference struct {
	uses, nt            int
	delta               []complex128
	gram, power, before []complex128 // uses × uses
	sums                []float64
}

func newDifference(a sm.Alphabet) *difference {
	square := func() []complex128 { return make([]complex128, a.Uses()*a.Uses()) }
	return &difference{uses: a.Uses(), nt: a.NT, delta: make([]complex128, a.Uses()*a.NT), gram: square(), power: square(), before: square()}
}

// eigenvalueSums returns e₁, e₂ … up to the rank of Δ, where det(I + c·ΔΔᴴ) is
// 1 + e₁c + e₂c² + …. It uses the recursion of Faddeev and LeVerrier. The result
// is valid until the next call.
func (d *difference) eigenvalueSums(x, y []complex128) []float64 {
	const rounding = 1e-12 // an eigenvalue this far below their sum is zero
	n := d.uses
	for i := range d.delta {
		d.delta[i] = x[i] - y[i]
	}
	for at := range d.gram {
		d.gram[at] = 0
		for t, value := range d.delta[at/n*d.nt:][:d.nt] {
			d.gram[at] += value * cmplx.Conj(d.delta[at%n*d.nt+t])
		}
	}
	copy(d.power, d.gram)
	for d.sums = d.sums[:0]; ; {
		var sum float64
		for i := range n {
			sum += real(d.power[i*n+i]) / float64(len(d.sums)+1)
		}
		if k := len(d.sums); sum <= 0 || k > 0 && sum < rounding*d.sums[0]*d.sums[k-1] {
			return d.sums
		}
		if d.sums = append(d.sums, sum); len(d.sums) == min(n, d.nt) {
			return d.sums
		}
		d.power, d.before = d.before, d.power
		for at := range d.power {
			d.power[at] = complex(sum, 0) * d.gram[at]
			for t := range n {
				d.power[at] -= d.gram[at/n*n+t] * d.before[t*n+at%n]
			}
		}
	}
}

// spaceTimePair is coherentPair for a difference of any rank. By Craig's form of
// the Q function, it is
//
//	1/π ∫ det(I + SNR·(1+t²)/4·ΔΔᴴ)^−nr / (1+t²) dt,  for t from 0 to ∞
//
// With t = width·sinh(u), the trapezoid rule converges exponentially.
func spaceTimePair(nr int, snr float64, sums []float64) float64 {
	if len(sums) == 1 {
		return coherentPair(nr, snr*sums[0])
	}
	const step, negligible = 0.2, 1e-12
	width, total := 1/math.Sqrt(float64(nr*len(sums))), 0.0
	for u, weight := 0.0, 0.5; ; u, weight = u+step, 1 {
		t := width * math.Sinh(u)
		var determinant float64
		for k := len(sums) - 1; k >= 0; k-- {
			determinant = (determinant + sums[k]) * snr * (1 + t*t) / 4
		}
		term := weight * math.Pow(1+determinant, -float64(nr)) * math.Hypot(width, t) / (1 + t*t)
		if total += term; term <= negligible*total {
			return total * step / math.Pi
		}
	}
}
