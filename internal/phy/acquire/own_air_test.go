package acquire

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// design builds the array of a user's frame.
type design struct {
	nt     int
	values []complex128
	random *rand.Rand
}

func newDesign(nt int) *design { return &design{nt: nt, random: rand.New(rand.NewPCG(5, 6))} }

// send adds rows in which one antenna sends.
func (d *design) send(antenna int, symbols ...complex128) *design {
	for _, x := range symbols {
		row := make([]complex128, d.nt)
		row[antenna] = x
		d.values = append(d.values, row...)
	}
	return d
}

func (d *design) draw(n int, from ...complex128) (symbols []complex128) {
	for range n {
		symbols = append(symbols, from[d.random.IntN(len(from))])
	}
	return symbols
}

func (d *design) train(n int) *design {
	for antenna := range d.nt {
		d.send(antenna, d.draw(n, 1)...)
	}
	return d
}

func (d *design) payload(n int) *design {
	d.values = append(d.values, d.draw(n*d.nt, cmplx.NaN())...)
	return d
}

func (d *design) plan(t testing.TB) frame.Plan {
	plan, err := frame.Own(d.values, d.nt, 1, 0)
	require.NoError(t, err)
	return plan
}

var (
	bpsk = []complex128{1, -1}
	qpsk = []complex128{1, 1i, -1, -1i}
	pam4 = sm.RealPoints(sm.Levels(4, 1))
)

// paperFrame has a preamble of equal halves from one antenna, then constant training.
func paperFrame(payload int) *design {
	d := newDesign(2)
	half := d.draw(32, 0, math.Sqrt2)
	return d.send(0, half...).send(0, half...).train(20).payload(payload)
}

func wordFrame(length, payload int) *design {
	d := newDesign(1)
	return d.send(0, d.draw(length, bpsk...)...).payload(payload)
}

// ownAir makes what a matched filter would give for a user's frames, from the
// raised-cosine pulse itself.
type ownAir struct {
	plan   frame.Plan
	points []complex128
	nr     int
	snrDB  float64
	// starts are in symbols, and ascend. Each frame has gains of its own, of unit magnitude.
	starts            []int
	tail              int
	carrier, ppm      float64
	rolloff, fraction float64
	dc                complex128
	scale             float64
	blind             bool
	seed              uint64
}

func newOwnAir(plan frame.Plan, points []complex128, nr int, snrDB float64, frames, gap int) *ownAir {
	a := &ownAir{plan: plan, points: points, nr: nr, snrDB: snrDB, tail: 300, rolloff: 0.5, fraction: 0.37, scale: 1}
	for n := range frames {
		a.starts = append(a.starts, 20+n*(plan.Len()+gap))
	}
	return a
}

func (a *ownAir) config() Config {
	config := Config{Antennas: a.nr, SPS: 2, Rolloff: a.rolloff, MaxDrift: 100e-6, Blind: a.blind}
	if a.blind {
		config.SPS = 4
	}
	return config
}

func (a *ownAir) period() float64 { return float64(a.config().SPS) * (1 + a.ppm*1e-6) }

// at returns the sample at which a symbol peaks.
func (a *ownAir) at(symbol int) float64 { return (float64(symbol) + a.fraction) * a.period() }

func (a *ownAir) symbols() [][]complex128 {
	random := rand.New(rand.NewPCG(a.seed, 2))
	received := dsp.Lanes[complex128](a.nr, slices.Max(a.starts)+a.plan.Len()+a.tail)
	for _, start := range a.starts {
		gains := dsp.Lanes[complex128](a.nr, len(a.plan.Symbols))
		for _, row := range gains {
			for n := range row {
				row[n] = cmplx.Rect(1, 2*math.Pi*random.Float64())
			}
		}
		for k := max(0, -start); k < a.plan.Len(); k++ {
			antenna, x := random.IntN(len(a.plan.Symbols)), a.points[random.IntN(len(a.points))]
			for i, row := range gains {
				received[i][start+k] = 0
				if a.plan.Roles[k] == frame.Payload {
					received[i][start+k] = row[antenna] * x
				}
				for n, gain := range row {
					received[i][start+k] += gain * complex128(a.plan.Symbols[n][k])
				}
			}
		}
	}
	return received
}

func (a *ownAir) modulate(symbols [][]complex128) *memory {
	const reach, steps = 12, 1024
	pulse := make([]float64, (reach+1)*steps)
	for j := range pulse {
		d := (float64(j) + 1e-3) / steps
		pulse[j] = math.Sin(math.Pi*d) / (math.Pi * d) * math.Cos(math.Pi*a.rolloff*d) / (1 - 4*a.rolloff*a.rolloff*d*d)
	}
	m := &memory{lanes: a.noise(int(a.period() * float64(len(symbols[0]))))}
	for i, lane := range m.lanes {
		for j := range lane {
			t := float64(j)/a.period() - a.fraction
			var x complex128
			for k := max(0, int(t)-reach+1); k < min(len(symbols[i]), int(t)+reach); k++ {
				x += dsp.Times(pulse[int(math.Abs(t-float64(k))*steps+0.5)], symbols[i][k])
			}
			x = dsp.Times(a.scale, x*cmplx.Rect(1, a.carrier*t)+complex128(lane[j])+a.dc)
			if lane[j] = complex64(x); a.blind {
				lane[j] = complex(float32(dsp.Norm(x)), 0)
			}
		}
	}
	return m
}

// noise has been through the matched filter.
func (a *ownAir) noise(samples int) [][]complex64 {
	random, deviation := rand.New(rand.NewPCG(a.seed, 4)), math.Sqrt(math.Pow(10, -a.snrDB/10)/2)
	taps := dsp.RRC(a.rolloff, a.config().SPS, 12)
	lanes, white := dsp.Lanes[complex64](a.nr, samples), make([]complex64, samples+len(taps))
	for _, lane := range lanes {
		for k := range white {
			white[k] = complex64(dsp.Times(deviation, complex(random.NormFloat64(), random.NormFloat64())))
		}
		dsp.NewFIR(taps, 1).Filter(lane, white)
	}
	return lanes
}

func (a *ownAir) finder(t testing.TB, m *memory, adjust ...func(*OwnFrame)) *OwnFinder {
	own, err := NewOwnFrame(a.plan, a.config())
	require.NoError(t, err)
	for _, f := range adjust {
		f(own)
	}
	m.discarded, m.filled = -int64(own.History(a.config().SPS)), 0
	return NewOwnFinder(a.config(), own, m)
}

func (a *ownAir) receive(t testing.TB, adjust ...func(*OwnFrame)) ([]Frame, *OwnFinder) {
	f := a.finder(t, a.modulate(a.symbols()), adjust...)
	return allFrames(f), f
}

func allFrames(f Finder) (frames []Frame) {
	for found, ok := f.Next(); ok; found, ok = f.Next() {
		frames = append(frames, found)
	}
	return frames
}
