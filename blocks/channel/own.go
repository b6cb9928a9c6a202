package channel

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/smflow/smflow/blocks/internal/propagation"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/fading"
	"github.com/smflow/smflow/internal/phy/modem"
)

// SymbolChannel holds the ports, the parameters and the Setup of a symbol-level
// channel of your own, which embeds it and adds a Run that calls Propagate.
type SymbolChannel struct {
	In    graph.In[stream.Symbol]       `help:"symbols"`
	Ideal graph.Out[stream.Observation] `help:"received values with the gains and the noise variance"`
	NR    int                           `param:"nr" default:"2" min:"1" max:"1024" help:"receive antennas"`
	SNRdB float64                       `param:"snr_db" default:"20" min:"-100" max:"inf" live:"true" help:"signal-to-noise ratio at each receive antenna for gains of unit mean power, in dB"`
	perBit
	propagation.Fades
	CSIError  float64 `param:"csi_error" min:"0" max:"1e6" help:"variance of the complex error in the gains that the detector is given"`
	CSIAge    float64 `param:"csi_age" min:"0" max:"1e6" only:"fading=rayleigh|rician|nakagami" help:"age of those gains times the Doppler shift"`
	Coherence int     `param:"coherence" default:"1" min:"0" max:"1e9" help:"consecutive symbols that share one fade; 0 for a frame's or a codeword's, if there are any"`
	Seed      int64   `param:"seed" default:"1" help:"chooses the fades and the noise"`
	symbolFading
	// Reception describes the output, once Setup has been called.
	Reception stream.Reception

	env               *graph.Env
	noted, propagates bool
}

// Use is one symbol on its way through a [SymbolChannel]. The detector is given
// R, H and Noise. A change to X or W reaches R, through the true gains.
type Use struct {
	X      []complex128   // what each transmit antenna sends
	H      [][]complex128 // H[i][n] is the gain from transmit antenna n to receive antenna i, as the detector knows it
	W      []complex128   // the Gaussian noise at each receive antenna
	R      []complex128   // H·X + W
	Noise  float64        // the variance of W
	Random *rand.Rand     // apart from that of the fades and of W

	gains [][]complex128 // the true ones
	// X, W and R as Send left them.
	sent, noise, received []complex128
}

// Send sets R anew from X and W. Only a function that changes X or W and then
// changes R as well needs to call it, in between.
func (u *Use) Send() {
	copy(u.R, u.W)
	nr, nt := len(u.gains), len(u.gains[0])
	for j, x := range u.X {
		for i := 0; i < nr && x != 0; i++ {
			u.R[j/nt*nr+i] += u.gains[i][j%nt] * x
		}
	}
	u.sent, u.noise, u.received = append(u.sent[:0], u.X...), append(u.noise[:0], u.W...), append(u.received[:0], u.R...)
}

// Setup implements [graph.Block].
func (b *SymbolChannel) Setup(env *graph.Env) error {
	format := b.In.Format()
	alphabet, err := stream.AnySymbolAlphabet(format, "in")
	if err != nil {
		return err
	}
	if err := b.setupSNR(env, format, &b.SNRdB); err != nil {
		return err
	}
	b.env, b.Reception, b.Fading = env, stream.Reception{Alphabet: alphabet, NR: b.NR}, cmp.Or(b.Fading, "rayleigh")
	format, err = b.setupFading(env, format, alphabet, fadingSettings{b.Fades, b.NR, b.Coherence, b.CSIError, b.CSIAge, b.Seed})
	b.Ideal.SetFormat(format)
	return err
}

// Adjust implements [graph.Adjuster].
func (b *SymbolChannel) Adjust(int64) error {
	if !b.propagates {
		return errors.New("its Run does not call Propagate, and may not see the change; give it an Adjust of its own")
	}
	return b.adjustSNR(&b.SNRdB)
}

// Gaussian draws from CN(0, 1).
func Gaussian(random *rand.Rand) complex128 {
	return complex(random.NormFloat64()/math.Sqrt2, random.NormFloat64()/math.Sqrt2)
}

// Propagate runs the channel. With a nil draw, the gains are those of the stock
// channel. Otherwise draw fills h[i][n] for each fade, where it finds the fade
// before, and h takes the place of Rayleigh scatter: correlation, a line of sight,
// csi_error and precoders then act on it.
//
// Unless it is nil, alter is called for each symbol, and may change what is sent
// or what the detector is given. Both are called in order, from one goroutine, and
// their random numbers follow the seed and a sweep's batch.
func (b *SymbolChannel) Propagate(draw func(h [][]complex128, random *rand.Rand), alter func(*Use)) error {
	fades, nt := b.gains, b.Reception.NT
	switch {
	case alter != nil && b.Reception.Uses() > 1:
		return fmt.Errorf("it alters one channel use at a time, and cannot carry %s; use a stock channel, or a codebook of one use", b.Reception.Alphabet)
	case draw == nil:
	case b.Fading != "rayleigh" && b.Fading != "rician":
		return fmt.Errorf("it draws its own gains, which fading = %s would replace; leave fading at rayleigh, or use rician to add a line of sight", b.Fading)
	case b.steered != nil:
		return errors.New("it draws its own gains, so a sweep cannot choose its fades; give it the methods of channel.Steerable")
	}
	source := func(i uint64) *rand.Rand {
		return rand.New(rand.NewPCG(fades.Key.Uint64(2*i), fades.Key.Uint64(2*i+1)))
	}
	own := ownScatter{draw: draw, random: source(0), h: newMatrix(b.NR, fades.Model.NT)}
	noise, words, values := source(1), b.Reception.Table(), b.Reception.Values()
	use := &Use{X: make([]complex128, len(words[0])), H: newMatrix(b.NR, nt), W: make([]complex128, values), R: make([]complex128, values),
		Random: source(2), gains: newMatrix(b.NR, nt)}
	var scratch fading.Planes
	b.propagates = true
	return graph.Map(&b.In, &b.Ideal, func(dst *graph.Chunk[stream.Observation], src *graph.Chunk[stream.Symbol]) {
		if draw != nil {
			own.steer(&fades.Model, src.Offset/fades.Coherence, (src.End()-1)/fades.Coherence)
		}
		variance := noiseVariance(b.SNRdB)
		known, gains := modem.Planes(dst.Lanes)[2*b.NR:][:2*b.NR*nt], scratch.Of(2*b.NR*nt, src.Len())
		if fades.True(gains, src.Offset); fades.Exact() {
			known = gains
		}
		fades.Known(known, src.Offset)
		for k, symbol := range src.Lanes[0] {
			readMatrix(use.gains, gains, k)
			readMatrix(use.H, known, k)
			copy(use.X, words[b.Reception.Label(uint16(symbol))])
			for i := range use.W {
				use.W[i] = complex(math.Sqrt(variance), 0) * Gaussian(noise)
			}
			use.Noise = variance
			if use.Send(); alter != nil {
				alter(use)
				b.followChanges(use)
			}
			b.store(dst, k, use)
		}
	})
}

// followChanges brings R up to date with X and W, unless it was set too.
func (b *SymbolChannel) followChanges(u *Use) {
	switch {
	case slices.Equal(u.X, u.sent) && slices.Equal(u.W, u.noise):
	case slices.Equal(u.R, u.received):
		u.Send()
	case !b.noted:
		b.noted = true
		b.env.Notef("%s changes R as well as X or W, so R stands as it was set; call Use.Send before changing R if X and W should count too", b.env.Name())
	}
}

func newMatrix(nr, nt int) [][]complex128 {
	return slices.Collect(slices.Chunk(make([]complex128, nr*nt), nt))
}

// readMatrix takes item k from lanes of gains.
func readMatrix(h [][]complex128, lanes [][]float32, k int) {
	nr := len(h)
	for i, row := range h {
		for n := range row {
			row[n] = complex(float64(lanes[2*nr*n+i][k]), float64(lanes[2*nr*n+nr+i][k]))
		}
	}
}

// ownScatter feeds the gains that a user's function draws to the stock model.
type ownScatter struct {
	draw    func(h [][]complex128, random *rand.Rand)
	random  *rand.Rand
	h       [][]complex128
	drawn   int64
	normals []float32
}

// steer gives the model the fades from first to last. The first may be the one
// that the last call ended with.
func (o *ownScatter) steer(model *fading.Model, first, last int64) {
	o.normals = o.normals[:0]
	for fade := first; fade <= last; fade++ {
		if fade == o.drawn {
			o.draw(o.h, o.random)
			o.drawn++
		}
		for _, row := range o.h {
			for _, gain := range row {
				o.normals = append(o.normals, float32(math.Sqrt2*real(gain)), float32(math.Sqrt2*imag(gain)))
			}
		}
	}
	model.Steered, model.FirstSteered = o.normals, first
}

func (b *SymbolChannel) store(dst *graph.Chunk[stream.Observation], k int, use *Use) {
	sum := complex(use.Noise, 0) // finite only if every value is
	for i, r := range use.R {
		b.Reception.SetReceived(dst, k, i, complex64(r))
		sum += r
	}
	for i, row := range use.H {
		for n, h := range row {
			b.Reception.SetGain(dst, k, i, n, complex64(h))
			sum += h
		}
	}
	b.Reception.SetNoise(dst, k, float32(use.Noise))
	if cmplx.IsNaN(sum) || cmplx.IsInf(sum) {
		graph.Fail(fmt.Errorf("symbol %d has r = %v, h = %v and noise = %g; all must be finite", dst.Offset+int64(k), use.R, use.H, use.Noise))
	}
}
