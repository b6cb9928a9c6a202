package propagation

import (
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp/simd"
)

// narrowBand is the highest frequency, in cycles per sample, at which
// narrowTaps are right to -80 dB.
const narrowBand = 0.115

// Wideband is the attribute of a stream that may hold something outside the
// band of its pulse, such as noise.
type Wideband struct{}

// Narrow reports, in Setup, whether a block's input holds nothing but a pulse
// shaper's signal, far below the sample rate.
func Narrow(env *graph.Env, format graph.Format) bool {
	pulse, shaped := graph.Attr[stream.Pulse](format)
	_, resampled := graph.Attr[stream.Origin](format)
	_, wide := graph.Attr[Wideband](format)
	shapers := env.Nearest(func(b graph.Block) bool { _, is := b.(*tx.PulseShaper); return is })
	direct := len(shapers) > 0 && shapers[0].Upstream && !shapers[0].Merges && !shapers[0].Branches
	return shaped && !resampled && !wide && direct && (1+pulse.Rolloff)/2 <= narrowBand*float64(pulse.SPS)
}

// narrowTaps are the weights of Lagrange interpolation, a fraction of a sample
// after the earlier of the middle two.
func narrowTaps(fraction float64) []float32 {
	taps := make([]float32, 8)
	if simd.Active == simd.AVX512 {
		taps = make([]float32, 16) // the fewest that its quickest filter takes
	}
	at := float64(len(taps)/2-1) + fraction
	for j := range taps {
		weight := 1.0
		for k := range taps {
			if k != j {
				weight *= (at - float64(k)) / float64(j-k)
			}
		}
		taps[j] = float32(weight)
	}
	return taps
}
