package channel

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp/rng"
)

// SymbolChannel holds the ports, the parameters and the Setup of a symbol-level
// channel of your own, which embeds it and adds a Run that calls Propagate.
type SymbolChannel struct {
	In    graph.In[stream.Symbol]       `help:"symbols"`
	Ideal graph.Out[stream.Observation] `help:"received values with the gains and the noise variance"`
	NR    int                           `param:"nr" default:"2" min:"1" max:"64" help:"receive antennas"`
	SNRdB float64                       `param:"snr_db" default:"20" min:"-100" max:"inf" help:"signal-to-noise ratio at each receive antenna for gains of unit mean power, in dB"`
	perBit
	Coherence int   `param:"coherence" default:"1" min:"0" max:"1e9" help:"consecutive symbols that share one fade; 0 for a frame's or a codeword's, if there are any"`
	Seed      int64 `param:"seed" default:"1" help:"chooses the fades and the noise"`
	// Reception describes the output, once Setup has been called.
	Reception stream.Reception

	coherence int64
	key       rng.Key
}

// Use is one symbol on its way through a [SymbolChannel]. The detector is given
// R, H and Noise.
type Use struct {
	X      []complex128   // what each transmit antenna sends
	H      [][]complex128 // H[i][n] is the gain from transmit antenna n to receive antenna i
	W      []complex128   // the Gaussian noise at each receive antenna
	R      []complex128   // H·X + W
	Noise  float64        // the variance of W
	Random *rand.Rand     // apart from that of the fades and of W
}

// Setup implements [graph.Block].
func (b *SymbolChannel) Setup(env *graph.Env) error {
	format := b.In.Format()
	alphabet, err := stream.SymbolAlphabet(format, "in")
	if err != nil {
		return err
	}
	if b.SNRdB, err = b.snrDB(env, format, b.SNRdB); err != nil {
		return err
	}
	packets, _ := graph.Attr[stream.Packets](format)
	b.coherence = int64(cmp.Or(b.Coherence, packets.SymbolsOf(alphabet), 1))
	b.Reception = stream.Reception{Alphabet: alphabet, NR: b.NR}
	b.key = rng.NewKey(b.Seed, env.Trial().Index, env.Name())
	b.Ideal.SetFormat(graph.WithAttr(stream.WithReception(format, b.Reception), stream.Fading{Symbols: int(b.coherence)}))
	return nil
}

// Gaussian draws from CN(0, 1).
func Gaussian(random *rand.Rand) complex128 {
	return complex(random.NormFloat64()/math.Sqrt2, random.NormFloat64()/math.Sqrt2)
}

// Propagate runs the channel. For each fade, draw fills h[i][n], which still
// holds the fade before. Unless it is nil, alter is then called for each symbol,
// and may change what the detector is given. Both are called in order, from one
// goroutine, and their random numbers follow the seed and a sweep's batch.
func (b *SymbolChannel) Propagate(draw func(h [][]complex128, random *rand.Rand), alter func(*Use)) error {
	source := func(i uint64) *rand.Rand { return rand.New(rand.NewPCG(b.key.Uint64(2*i), b.key.Uint64(2*i+1))) }
	fades, noise, nt := source(0), source(1), b.Reception.NT
	matrix := func() [][]complex128 { return slices.Collect(slices.Chunk(make([]complex128, b.NR*nt), nt)) }
	h, variance := matrix(), noiseVariance(b.SNRdB)
	use := &Use{X: make([]complex128, nt), H: matrix(), W: make([]complex128, b.NR), R: make([]complex128, b.NR), Random: source(2)}
	return graph.Map(&b.In, &b.Ideal, func(dst *graph.Chunk[stream.Observation], src *graph.Chunk[stream.Symbol]) {
		for k, symbol := range src.Lanes[0] {
			if (src.Offset+int64(k))%b.coherence == 0 {
				draw(h, fades)
			}
			antennas, x := b.Reception.Sent(symbol.Pattern(), symbol.Point())
			use.send(antennas, x, h, variance, noise)
			if alter != nil {
				alter(use)
			}
			b.store(dst, k, use)
		}
	})
}

func (u *Use) send(antennas []int, x complex128, h [][]complex128, variance float64, noise *rand.Rand) {
	clear(u.X)
	u.Noise = variance
	for i := range u.R {
		copy(u.H[i], h[i])
		u.W[i] = complex(math.Sqrt(variance), 0) * Gaussian(noise)
		u.R[i] = u.W[i]
		for _, n := range antennas {
			u.X[n] = x
			u.R[i] += h[i][n] * x
		}
	}
}

func (b *SymbolChannel) store(dst *graph.Chunk[stream.Observation], k int, use *Use) {
	sum := complex(use.Noise, 0) // finite only if every value is
	for i, r := range use.R {
		b.Reception.SetReceived(dst, k, i, complex64(r))
		sum += r
		for n, h := range use.H[i] {
			b.Reception.SetGain(dst, k, i, n, complex64(h))
			sum += h
		}
	}
	b.Reception.SetNoise(dst, k, float32(use.Noise))
	if cmplx.IsNaN(sum) || cmplx.IsInf(sum) {
		graph.Fail(fmt.Errorf("symbol %d has r = %v, h = %v and noise = %g; all must be finite", dst.Offset+int64(k), use.R, use.H, use.Noise))
	}
}
