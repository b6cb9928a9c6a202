package fading

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp/rng"
)

const (
	// rays is how many waves make up one gain. The chance of a deep fade falls
	// short of Rayleigh's by 1/(2·rays).
	rays = 64
	// segmentRadians is the most that a ray turns while the gain is taken to
	// move in a straight line, which is then right to -70 dB.
	segmentRadians = 0.05
	longestSegment = 4096
)

// Jakes moves scatter by Clarke's model: each gain is a sum of equal rays that
// arrive from evenly spread directions with random phases.
type Jakes struct {
	// Segment is the number of samples by which Advance moves on.
	Segment int

	shift   float64
	bundles []bundle
}

// bundle is the rays of one gain.
type bundle struct{ ray, turn [rays]complex128 }

// NewJakes returns the motion of that many gains, for a largest Doppler shift
// in cycles per sample.
func NewJakes(gains int, shift float64) *Jakes {
	return &Jakes{
		Segment: int(max(1, min(longestSegment, segmentRadians/(2*math.Pi*shift)))),
		shift:   shift,
		bundles: make([]bundle, gains),
	}
}

// Start draws rays that add up to the given CN(0, 1) scatter, so that runs at
// different speeds differ only by the motion.
func (j *Jakes) Start(key rng.Key, scatter []complex64) {
	cycles := j.shift * float64(j.Segment)
	for i := range j.bundles {
		b, key := &j.bundles[i], key.Sub(i)
		rotation := key.Uniform(rays)
		excess := -complex128(scatter[i])
		for k := range b.ray {
			b.turn[k] = cmplx.Rect(1, 2*math.Pi*cycles*math.Cos(math.Pi*(float64(k)+rotation)/rays))
			b.ray[k] = cmplx.Rect(1/math.Sqrt(rays), 2*math.Pi*key.Uniform(uint64(k)))
			excess += b.ray[k]
		}
		for k := range b.ray {
			b.ray[k] -= excess / rays
		}
	}
}

// Advance sets scatter to what it is a segment later.
func (j *Jakes) Advance(scatter []complex64) {
	for i := range j.bundles {
		b := &j.bundles[i]
		var sum complex128
		for k := range b.ray {
			b.ray[k] *= b.turn[k]
			sum += b.ray[k]
		}
		scatter[i] = complex64(sum)
	}
}
