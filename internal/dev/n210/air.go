//go:build linux

package n210

import (
	"math/rand/v2"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
)

// gains[receive antenna][transmit antenna] differ enough in magnitude for energy
// detection, and keep the sum of two full-scale signals within full scale.
var gains = [2][2]complex64{{0.3, 0.12i}, {-0.14, 0.28i}}

// air is the channel. Its samples are in steps of the converters.
type air struct {
	noise  []complex64 // drawn once, since drawing it for each sample would take a core
	random *rand.Rand
}

func newAir() *air {
	const deviation = 30
	a := &air{noise: make([]complex64, 1<<18), random: rand.New(rand.NewPCG(1, 2))}
	for i := range a.noise {
		a.noise[i] = complex64(deviation * complex(a.random.NormFloat64(), a.random.NormFloat64()))
	}
	return a
}

// carry fills heard with the last samples of the latest step, as an antenna
// hears the boards that send at its own sample period.
func (a *air) carry(heard []complex64, antenna int, senders []*board, period ticks) {
	copy(heard, a.noise[a.random.IntN(len(a.noise)-len(heard)):])
	for i, sender := range senders {
		if sent := sender.tx.radiated; len(sent) > 0 && sender.tx.period() == period {
			dsp.AddScaled(heard, sent[len(sent)-len(heard):], gains[antenna][i])
		}
	}
}

// decode reads samples in the wire format sc16.
func decode(samples []complex64, from []byte) {
	for i := range samples {
		word := wire.Uint32(from[4*i:])
		samples[i] = complex(float32(int16(word>>16)), float32(int16(word)))
	}
}

// appendSamples is the reverse of decode.
func appendSamples(to []byte, samples []complex64) []byte {
	start := len(to)
	to = slices.Grow(to, 4*len(samples))[:start+4*len(samples)]
	for i, x := range samples {
		wire.PutUint32(to[start+4*i:], uint32(int32(real(x)))<<16|uint32(uint16(int32(imag(x)))))
	}
	return to
}
