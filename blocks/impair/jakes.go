package impair

import (
	"math"

	"github.com/smflow/smflow/internal/dsp"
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

// jakes is Clarke's model: each gain is a sum of equal rays that arrive from
// evenly spread directions with random phases.
type jakes struct {
	shift   float64
	segment int // samples
	// gains hold at the start of the segment, and move by changes along it.
	gains, changes []complex64
	paths          []path
}

// path is the rays of one gain, at the end of the segment.
type path struct {
	ray, turn [rays]complex128
	sum       complex64
}

func newJakes(gains int, shift float64) *jakes {
	return &jakes{
		shift:   shift,
		segment: int(max(1, min(longestSegment, segmentRadians/(2*math.Pi*shift)))),
		gains:   make([]complex64, gains),
		changes: make([]complex64, gains),
		paths:   make([]path, gains),
	}
}

// start begins the independent process with that number. At every speed its
// first gains are the channel block's, so that runs differ only by the motion.
func (j *jakes) start(key rng.Key, fade int) {
	key.Normal(dsp.Floats(j.gains), uint64(2*fade*len(j.gains)), math.Sqrt2/2)
	if j.shift == 0 {
		return
	}
	for i := range j.paths {
		j.paths[i].scatter(key.Sub(fade).Sub(i), j.gains[i], j.shift*float64(j.segment))
	}
	j.advance()
}

// scatter draws rays that add up to gain, and turn by up to cycles in a segment.
func (p *path) scatter(key rng.Key, gain complex64, cycles float64) {
	rotation := uniform(key.Uint64(rays))
	excess := -complex128(gain)
	for k := range p.ray {
		p.turn[k] = phasor(cycles * math.Cos(math.Pi*(float64(k)+rotation)/rays))
		p.ray[k] = phasor(uniform(key.Uint64(uint64(k)))) / complex(math.Sqrt(rays), 0)
		excess += p.ray[k]
	}
	for k := range p.ray {
		p.ray[k] -= excess / rays
	}
	p.sum = gain
}

// advance moves on to the next segment.
func (j *jakes) advance() {
	if j.shift == 0 {
		return
	}
	for i := range j.paths {
		p := &j.paths[i]
		var sum complex128
		for k := range p.ray {
			p.ray[k] *= p.turn[k]
			sum += p.ray[k]
		}
		j.gains[i], j.changes[i], p.sum = p.sum, complex64(sum)-p.sum, complex64(sum)
	}
}
