package theory

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"sync"

	"github.com/smflow/smflow/internal/dsp/rng"
)

var key = rng.NewKey(1, 0, "information")

// fade is one draw of the channel with some symbols and their noise, from which
// it estimates the information that the channel carries. Symbols are counted by
// their labels.
type fade struct {
	table        [][]complex128
	bits, nt, nr int
	values       int // received in a symbol: nr in each of its uses
	coherent     bool
	source       *rand.PCG
	random       *rand.Rand

	// clean holds Hx for each symbol, or for an energy detector |Hx|.
	clean []complex128
	sent  []int
	noise []complex128 // of unit variance, for each of sent
}

func newFade(l Link, coherent bool, symbols int) *fade {
	a, source := l.Alphabet(), &rand.PCG{}
	values := l.NR * a.Uses()
	return &fade{table: a.Table(), bits: a.BitsPerSymbol(), nt: a.NT, nr: l.NR, values: values, coherent: coherent, source: source, random: rand.New(source),
		clean: make([]complex128, values*a.Size()), sent: make([]int, symbols), noise: make([]complex128, symbols*values)}
}

func (f *fade) gaussian() complex128 {
	return complex(f.random.NormFloat64()/math.Sqrt2, f.random.NormFloat64()/math.Sqrt2)
}

// draw takes the fade of this number, and returns its power ‖H‖². The symbols
// and noise also depend on how many there are.
func (f *fade) draw(index int) (power float64) {
	f.source.Seed(key.Uint64(uint64(index)), 0)
	gains := make([]complex128, f.nt)
	for i := range f.nr {
		for n := range gains {
			gains[n] = f.gaussian()
			power += energy(gains[n])
		}
		for label, word := range f.table {
			for use := range f.values / f.nr {
				var y complex128
				for n, x := range word[use*f.nt:][:f.nt] {
					y += gains[n] * x
				}
				if !f.coherent {
					y = complex(cmplx.Abs(y), 0)
				}
				f.clean[label*f.values+use*f.nr+i] = y
			}
		}
	}
	f.source.Seed(key.Uint64(uint64(index)), uint64(len(f.sent)))
	// An odd stride visits all symbols in turn. Each goes twice, with opposite noise.
	symbol, stride := f.random.IntN(1<<f.bits), f.random.IntN(1<<f.bits)|1
	for k := 0; k < len(f.sent); k += 2 {
		symbol = (symbol + stride) % (1 << f.bits)
		f.sent[k], f.sent[k+1] = symbol, symbol
		for i := range f.values {
			w := f.gaussian()
			f.noise[k*f.values+i], f.noise[(k+1)*f.values+i] = w, -w
		}
	}
	return power
}

// information returns the mean information density of the symbols, by [Decoding].
func (f *fade) information(snr float64) (bits [2]float64) {
	// Lengths are those of the signal, so the noise shrinks.
	sigma, negligible := 1/math.Sqrt(snr), (25+float64(f.values))/snr
	received, agreeing := make([]complex128, f.values), make([]float64, f.bits)
	for k, sent := range f.sent {
		var own float64
		for i := range received {
			w := f.noise[k*f.values+i]
			if received[i] = f.clean[sent*f.values+i] + complex(sigma*real(w), sigma*imag(w)); !f.coherent {
				received[i] = complex(math.Sqrt(energy(received[i])), 0)
			}
			own += energy(received[i] - f.clean[sent*f.values+i])
		}
		var all, right float64
		clear(agreeing)
		for symbol := range 1 << f.bits {
			clean, distance := f.clean[symbol*f.values:][:f.values], 0.0
			for i, r := range received {
				distance += energy(r - clean[i])
			}
			if distance > own+negligible {
				continue
			}
			likelihood := math.Exp(snr * (own - distance))
			if !f.coherent {
				likelihood *= ricianFactor(received, clean, snr)
			}
			if all += likelihood; symbol == sent {
				right = likelihood
			}
			for b := range agreeing {
				agreeing[b] += likelihood * float64(^(symbol^sent)>>b&1)
			}
		}
		bitwise := 1.0
		for _, likelihood := range agreeing {
			bitwise *= likelihood / all
		}
		bits[Bitwise] += math.Log(bitwise)
		bits[Symbolwise] += math.Log(right / all)
	}
	for decoding, loss := range bits {
		bits[decoding] = float64(f.bits) + loss/math.Ln2/float64(len(f.sent))
	}
	return bits
}

// ricianFactor is what the Rician likelihood of magnitudes has beyond the
// Gaussian one: the product of exp(−x)·I₀(x), for x = 2·SNR·|r|·|Hx|. Each term
// is scaled by a function of |r| alone, which keeps the product in range.
func ricianFactor(received, clean []complex128, snr float64) float64 {
	table, factor := besselTable(), 1.0
	for i, r := range received {
		t := 1 / math.Sqrt(1+2*snr*real(r)*real(clean[i]))
		place := t * besselSteps
		j := int(place)
		factor *= (table[j] + (place-float64(j))*(table[j+1]-table[j])) * t * math.Sqrt(1+2*snr*real(r)*real(r))
	}
	return factor
}

const besselSteps = 1024

// besselTable holds exp(−x)·I₀(x)/t over t = 1/√(1+x), which is nearly flat.
var besselTable = sync.OnceValue(func() *[besselSteps + 2]float64 {
	table := &[besselSteps + 2]float64{0: 1 / math.Sqrt(2*math.Pi)}
	for j := 1; j <= besselSteps; j++ {
		t := float64(j) / besselSteps
		table[j] = ScaledBesselI0(1/(t*t)-1) / t
	}
	return table
})
