//go:build linux

package n210

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
)

// gains[receive antenna][transmit antenna] differ enough in magnitude for energy
// detection, and keep the sum of two full-scale signals within full scale.
var gains = [2][2]complex64{{0.3, 0.12i}, {-0.14, 0.28i}}

// usualReceiveGain, in decibels, is that at which those hold, with no transmit gain.
const usualReceiveGain = 15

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

// carry fills heard with the last samples of the latest step, as a board hears
// those senders that have its sample period and its frequency.
func (a *air) carry(heard []complex64, to *board, paths [2]complex64, senders []*board) {
	const inTune = 1e3 // hertz
	own := Tuning{to.frontEnd.receiveFrequency(), to.frontEnd.receiveGain()}
	to.frontEnd.used = own
	gain := amplitude(own.Gain - usualReceiveGain)
	dsp.Scale(heard, a.noise[a.random.IntN(len(a.noise)-len(heard)):][:len(heard)], gain)
	for i, from := range senders {
		sent, its := from.tx.radiated, from.frontEnd.used
		if len(sent) > 0 && from.tx.period() == to.rx.period() && math.Abs(its.Frequency-own.Frequency) < inTune {
			dsp.AddScaled(heard, sent[len(sent)-len(heard):], gain*amplitude(its.Gain)*paths[i])
		}
	}
}

func amplitude(decibels float64) complex64 { return complex64(complex(math.Pow(10, decibels/20), 0)) }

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
		wire.PutUint32(to[start+4*i:], convert(real(x))<<16|convert(imag(x)))
	}
	return to
}

// convert clips at full scale.
func convert(x float32) uint32 {
	return uint32(uint16(min(max(int32(x), math.MinInt16), math.MaxInt16)))
}
