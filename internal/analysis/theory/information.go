package theory

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
)

const z95 = 1.96

// Mean is a Monte Carlo estimate, with the half-width of its 95 % interval.
type Mean struct{ Value, Margin float64 }

// Resolved reports whether the estimate rests on enough draws to be used.
func (m Mean) Resolved() bool { return m.Margin <= m.Value/2 }

// Decoding is how a receiver passes what it sees to its decoder.
type Decoding int

// Bitwise takes each bit's likelihood on its own, as one pass of a demapper
// does. Symbolwise takes whole symbols, and so limits every receiver.
const (
	Bitwise Decoding = iota
	Symbolwise
)

// Draws returns an effort that takes seconds, unless the alphabet is very large.
func (l Link) Draws() int {
	a := l.Alphabet()
	return max(2000, min(30_000, 500_000/(l.NR*a.Uses()<<a.BitsPerSymbol())))
}

// Information returns, by [Decoding], the mutual information in bits a symbol,
// averaged over the fades. The receiver sees r, or unless coherent only |r|.
func (l Link) Information(ctx context.Context, coherent bool, draws int) (means [2]Mean, err error) {
	const symbolsPerFade = 16
	f := newFade(l, coherent, symbolsPerFade)
	var values [2][]float64
	for index := range draws {
		if ctx.Err() != nil {
			return means, ctx.Err()
		}
		f.draw(index)
		for decoding, bits := range f.information(l.snr()) {
			values[decoding] = append(values[decoding], bits)
		}
	}
	for decoding := range means {
		mean, deviation := stat.MeanStdDev(values[decoding], nil)
		means[decoding] = Mean{max(0, mean), z95 * deviation / math.Sqrt(float64(draws))}
	}
	return means, nil
}

// Outage is the probability that one fade carries less information than the
// code sends, at any SNR.
//
// The channel is its power ‖H‖², which is Gamma(Nt·Nr), times an independent
// direction. Information rises with power, so each direction has a threshold,
// and the chance that the power falls short of it is known exactly.
type Outage struct {
	paths  float64
	strata []stratum
}

// stratum is a group of directions that look alike.
type stratum struct {
	size      float64
	threshold float64 // of SNR·‖H‖², for one of them picked at random
}

// At returns the probability at an SNR.
func (o Outage) At(snrDB float64) Mean {
	var draws, sum, squares, within, previous float64
	for _, s := range o.strata {
		chance := 1.0
		if !math.IsInf(s.threshold, 1) {
			chance = mathext.GammaIncReg(o.paths, s.threshold/math.Pow(10, snrDB/10))
		}
		draws, sum, squares = draws+s.size, sum+s.size*chance, squares+s.size*chance*chance
		// Neighbouring strata stand in for the spread within one.
		within, previous = within+s.size*(s.size-1)*(chance-previous)*(chance-previous)/2, chance
	}
	if squares < Negligible {
		return Mean{}
	}
	return Mean{sum / draws, z95 * math.Sqrt(max(0, squares-sum*sum/draws)+within) / draws}
}

// Outages returns the outage of the link's code, by [Decoding].
//
// At high SNR a few bad directions cause most outages. So many are ranked by a
// rough threshold, and exact ones are found for all of the worst and for ever
// fewer of the rest.
func (l Link) Outages(ctx context.Context, coherent bool, draws int) (outages [2]Outage, err error) {
	const roughSymbols, exactSymbols = 32, 512
	f := newFade(l, coherent, roughSymbols)
	threshold := func(index int, decoding Decoding) float64 {
		power, needed := f.draw(index), l.Code.Rate*float64(f.bits)
		known := map[float64]float64{}
		return power * math.Pow(10, crossingOf(func(snrDB float64) float64 {
			if _, ok := known[snrDB]; !ok {
				known[snrDB] = f.information(math.Pow(10, snrDB/10))[decoding] - needed
			}
			return known[snrDB]
		})/10)
	}
	rough, ranked := make([]float64, draws), make([]int, draws)
	for index := 0; index < draws && ctx.Err() == nil; index++ {
		rough[index], ranked[index] = threshold(index, Bitwise), index
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(rough[b], rough[a]) })

	f = newFade(l, coherent, exactSymbols)
	random := rand.New(rand.NewPCG(1, 1))
	for rank := 0; rank < draws && ctx.Err() == nil; {
		size := min(1+rank/max(50, draws/120), draws-rank)
		index := ranked[rank+random.IntN(size)]
		for _, decoding := range []Decoding{Bitwise, Symbolwise} {
			o := &outages[decoding]
			o.paths, o.strata = float64(l.NT*l.NR), append(o.strata, stratum{float64(size), threshold(index, decoding)})
		}
		rank += size
	}
	return outages, ctx.Err()
}

// crossingOf returns the SNR in dB at which a rising surplus of bits reaches
// zero, or infinity if it never does.
func crossingOf(surplus func(snrDB float64) float64) float64 {
	const start, step, lowest, highest = 6, 6, -60, 120
	low, high := float64(start), float64(start)
	for ; surplus(high) < 0; low, high = high, high+step {
		if high >= highest {
			return math.Inf(1)
		}
	}
	for ; surplus(low) >= 0; low, high = low-step, low {
		if low <= lowest {
			return low
		}
	}
	for {
		middle := low + (high-low)*surplus(low)/(surplus(low)-surplus(high))
		// Interpolation is good to hundredths of a decibel this near a known point.
		if high-low < step && min(middle-low, high-middle) < 0.25 {
			return middle
		}
		if middle = min(max(middle, low+0.1*(high-low)), high-0.1*(high-low)); surplus(middle) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
}
