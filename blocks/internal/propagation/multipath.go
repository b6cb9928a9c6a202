package propagation

import (
	"math"
	"slices"

	"github.com/smflow/smflow/graph"
)

const (
	mostPaths = 256
	// mostGains bounds the memory for paths × antennas, each of which may move.
	mostGains    = 1 << 15
	longestDelay = 1e6 // samples
)

// Multipath is the parameters that give a waveform channel several paths.
type Multipath struct {
	Taps     []complex128 `param:"taps" help:"the fixed complex amplitude of each path, used as given; all share one H"`
	PowersDB []float64    `param:"powers_db" min:"-200" max:"200" help:"a power-delay profile: the mean power of each path, scaled to a sum of 1; each fades on its own"`
	DelaysNs []float64    `param:"delays_ns" min:"0" max:"1e12" help:"the delay of each path in nanoseconds; one sample apart if empty"`
}

// profile is the paths of a channel.
type profile struct {
	delays     []float64 // in samples
	amplitudes []complex64
	fades      int // independent matrices: 1, or one for each path
}

func newProfile(env *graph.Env, m Multipath, rate float64, gains int) (profile, error) {
	p, name := profile{fades: 1}, "taps"
	amplitudes := m.Taps
	switch {
	case len(m.Taps) > 0 && len(m.PowersDB) > 0:
		return p, graph.BadParam("powers_db", "cannot be used with taps; give fixed taps or a power-delay profile")
	case len(m.PowersDB) > 0:
		amplitudes, p.fades, name = unitPower(m.PowersDB), len(m.PowersDB), "powers_db"
	case len(m.Taps) == 0 && len(m.DelaysNs) > 0:
		return p, graph.BadParam("delays_ns", "says nothing of the paths' strengths; give powers_db or taps as well")
	case len(m.Taps) == 0:
		amplitudes = []complex128{1}
	case slices.ContainsFunc(m.Taps, outOfRange):
		return p, graph.BadParam("taps", "holds too large a number; use magnitudes of %g at most", largestGain)
	}
	switch paths, most := len(amplitudes), min(mostPaths, mostGains/gains); {
	case paths > max(1, most):
		return p, graph.BadParam(name, "has %d paths; with this many antennas give %d at most", paths, most)
	case len(m.DelaysNs) > 0 && len(m.DelaysNs) != paths:
		return p, graph.BadParam("delays_ns", "has %d values, but %s has %d; give a delay for each path", len(m.DelaysNs), name, paths)
	case len(m.DelaysNs) > 0 && rate == 0:
		return p, graph.BadParam("delays_ns", "is in nanoseconds, but the stream's sample rate is unknown; set the rate on the block that makes the stream")
	}
	for k, amplitude := range amplitudes {
		delay := float64(k)
		if len(m.DelaysNs) > 0 {
			delay = m.DelaysNs[k] * rate / 1e9
		}
		if delay > longestDelay {
			return p, graph.BadParam("delays_ns", "%g is more than %g samples; use %g at most", m.DelaysNs[k], longestDelay, longestDelay/rate*1e9)
		}
		p.delays, p.amplitudes = append(p.delays, delay), append(p.amplitudes, complex64(amplitude))
	}
	if len(m.PowersDB) == 1 {
		env.Unused("powers_db", "since it is one path, scaled to a power of 1; list the first path too, as in [0, %g]", m.PowersDB[0])
	}
	if longest := slices.Max(p.delays); longest > 0 && longest < 1e-3 {
		env.NoteParam("delays_ns", "is too short to matter; the unit is nanoseconds, and a sample lasts %.4g", 1e9/rate)
	}
	return p, nil
}

func unitPower(powersDB []float64) []complex128 {
	var total float64
	for _, db := range powersDB {
		total += math.Pow(10, db/10)
	}
	amplitudes := make([]complex128, len(powersDB))
	for k, db := range powersDB {
		amplitudes[k] = complex(math.Sqrt(math.Pow(10, db/10)/total), 0)
	}
	return amplitudes
}
