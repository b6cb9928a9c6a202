package theory

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/mathext"

	"github.com/smflow/smflow/internal/phy/sm"
)

// Asymptote is the rate of detectable errors that ED-ML approaches at high
// SNR, where errors come from two antennas' amplitude vectors nearly
// coinciding. With a and b running over the non-zero amplitudes,
//
//	f(a,b) = √π·a·b / (a²+b²)^(3/2)
//	P = (Nt−1)/M · Γ((Nr+1)/2) / (2√π·Γ(Nr/2+1)) · (4π/SNR)^(Nr/2) · ΣΣ f(a,b)^Nr
//
// It is no bound. It is clipped to one, and is zero for one transmit antenna.
func (l Link) Asymptote() float64 {
	nr := float64(l.NR)
	noise := math.Sqrt(4 * math.Pi / l.snr())
	amplitudes := l.Amplitudes()
	var sum float64
	for _, a := range amplitudes {
		for _, b := range amplitudes {
			if a > 0 && b > 0 && l.NT > 1 {
				sum += math.Pow(noise*math.SqrtPi*a*b/math.Pow(a*a+b*b, 1.5), nr)
			}
		}
	}
	factor := math.Exp(logGamma((nr+1)/2)-logGamma(nr/2+1)) / (2 * math.SqrtPi)
	return probability(float64(l.NT-1) / float64(len(amplitudes)) * factor * sum)
}

// CoherentBounds returns the union bounds of C-ML, clipped to one. The first is on
// the rate of detectable errors, and adding Floor bounds the symbol error rate. The
// bound on bits includes the guesses that make the floor.
func (l Link) CoherentBounds() (symbolRate, bitRate float64) {
	symbols, wrongBits := l.unionBound()
	return probability(symbols), probability(wrongBits / float64(l.Alphabet().BitsPerSymbol()))
}

// CoherentBound is the first of [Link.CoherentBounds].
func (l Link) CoherentBound() float64 {
	symbolRate, _ := l.CoherentBounds()
	return symbolRate
}

// CoherentBitBound is the second of [Link.CoherentBounds].
func (l Link) CoherentBitBound() float64 {
	_, bitRate := l.CoherentBounds()
	return bitRate
}

// unionBound returns the wrong symbols and wrong bits for each symbol sent. Over
// independent fades a pair of symbols matters only by its distance, which
// depends on their patterns only by the number of antennas that they share.
func (l Link) unionBound() (symbols, wrongBits float64) {
	a, snr := l.Alphabet(), l.snr()
	if a.Codebook != nil {
		return l.codebookBound(a)
	}
	active, patterns := len(a.Patterns[0]), float64(len(a.Patterns))
	pairs, patternBits := overlaps(a.Patterns)
	guessed := math.Log2(patterns) / 2 // wrong bits in a pattern picked at random
	known := map[float64]float64{}
	add := func(distance, rivals, rivalBits float64) {
		if _, ok := known[distance]; !ok {
			known[distance] = coherentPair(l.NR, snr*distance)
		}
		symbols, wrongBits = symbols+rivals*known[distance], wrongBits+rivalBits*known[distance]
	}
	for i, p := range a.Points {
		for j, q := range a.Points {
			pointBits := float64(bits.OnesCount(uint(sm.Gray(i) ^ sm.Gray(j))))
			switch {
			case p == 0 && q == 0:
				wrongBits += guessed
			case q == 0: // silence is one rival, whatever its pattern
				add(energy(p), 1, pointBits+guessed)
			default:
				for shared, rivals := range pairs {
					if rivals > 0 && (i != j || shared < active) {
						share := float64(shared) / float64(active)
						add(share*energy(p-q)+(1-share)*(energy(p)+energy(q)), rivals, rivals*pointBits+patternBits[shared])
					}
				}
			}
		}
	}
	return symbols / float64(len(a.Points)), wrongBits / float64(len(a.Points))
}

// overlaps returns, by the number of antennas shared with the pattern sent, the
// mean number of patterns and the mean sum of the bits in which they differ.
func overlaps(patterns [][]int) (pairs, differingBits []float64) {
	masks := make([]uint64, len(patterns))
	for u, antennas := range patterns {
		for _, n := range antennas {
			masks[u] |= 1 << n
		}
	}
	pairs, differingBits = make([]float64, len(patterns[0])+1), make([]float64, len(patterns[0])+1)
	for u := range masks {
		for v := range masks {
			shared := bits.OnesCount64(masks[u] & masks[v])
			pairs[shared] += 1 / float64(len(masks))
			differingBits[shared] += float64(bits.OnesCount(uint(u^v))) / float64(len(masks))
		}
	}
	return pairs, differingBits
}

func energy(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// coherentPair is the probability that C-ML prefers a rival whose difference
// from the signal is CN(0, energy) on each of nr antennas, in unit noise.
func coherentPair(nr int, energy float64) float64 {
	c := energy / 4
	mu := math.Sqrt(c / (1 + c))
	oneBranch := 0.5 / ((1 + c) * (1 + mu)) // (1−μ)/2, without cancelling
	return mathext.RegIncBeta(float64(nr), float64(nr), oneBranch)
}
