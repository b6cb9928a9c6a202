package propagation

import (
	"reflect"
	"slices"

	"github.com/smflow/smflow/graph"
)

// narrowBand is the highest frequency, in cycles per sample, at which
// narrowTaps are right to -80 dB.
const narrowBand = 0.115

// A stream's format cannot show its band, since a block that widens the band
// copies the format as any other does. So each block must speak for itself.
type (
	// bandLimiter is a block that sends nothing above a frequency, in cycles per sample.
	bandLimiter interface{ Band() float64 }
	// bandKeeper is a block that may promise to send no frequency that it did not receive.
	bandKeeper interface{ KeepsBand() bool }
)

// Narrow reports, in Setup, whether a block's input is known to lie far below
// the sample rate.
func Narrow(env *graph.Env) (narrow bool) {
	for _, source := range env.Nearest(func(b graph.Block) bool { keeper, says := declared[bandKeeper](b); return !says || !keeper.KeepsBand() }) {
		if !source.Upstream {
			continue
		}
		limiter, says := declared[bandLimiter](source.Block)
		if narrow = says && limiter.Band() <= narrowBand; !narrow {
			break
		}
	}
	return narrow
}

// declared is a type assertion that fails if the methods come from an embedded
// block, which cannot speak for the Run that replaces its own.
func declared[I any](b graph.Block) (I, bool) {
	methods, ok := b.(I)
	return methods, ok && !slices.ContainsFunc(reflect.VisibleFields(reflect.TypeOf(b).Elem()), func(f reflect.StructField) bool {
		return f.Anonymous && (f.Type.Implements(reflect.TypeFor[I]()) || reflect.PointerTo(f.Type).Implements(reflect.TypeFor[I]()))
	})
}

// narrowTaps are the weights of Lagrange interpolation, a fraction of a sample
// after the earlier of the middle two.
func narrowTaps(fraction float64) []float32 {
	taps := make([]float32, 8)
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
