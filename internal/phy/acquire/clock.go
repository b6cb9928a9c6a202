package acquire

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

const (
	// clockHop is about how many symbols lie between measurements of the timing.
	clockHop = 128
	// clockPhases is how many energies a symbol it takes to see their line at the
	// symbol rate without aliasing.
	clockPhases = 3
	// widestDrift is the largest clock offset that a clear line is believed to show.
	widestDrift = 2e-3
	// surprise is the log-likelihood by which a frame must favour another clock offset,
	// for the earlier frames' to be dropped.
	surprise = 12
	// timingFloor, in symbols, is the error that interpolation and the windows leave.
	timingFloor = 0.004
	// clockMemory is the weight that each frame leaves to the frames before it.
	clockMemory = 0.95
)

// symbolClock follows the symbol timing through a frame, without decisions.
//
// The energy of a pulse-shaped signal peaks once a symbol. The phase of that line gives
// the timing in each of some overlapping windows (Oerder and Meyr's estimator). A
// straight line is fitted to those, to the timing of the known symbols, and to the clock
// offset of the earlier frames, each by its own precision.
type symbolClock struct {
	// drift is the latest frame's clock offset, as a ratio.
	drift float64
	// pooled is the offset that the lines of all frames show, and precision the inverse of its
	// variance. It leaves out the known symbols, whose small bias would be the same in each frame.
	pooled, precision float64

	leastPrecision, rolloff float64
	blind                   bool
	// Window j covers two hops, from row first + j·hop on.
	first, hop int
	windows    [clockPhases][]complex64
	weighted   []complex64
	lines      []complex128
	// variance is that of each line's noise.
	variance float64
}

// newSymbolClock returns a clock that watches the rows from first to end.
func newSymbolClock(config Config, first, end int) *symbolClock {
	const fewestHops = 3
	hops := max(fewestHops, (end-first)/clockHop)
	spread := max(config.MaxDrift/2, 1e-9)
	c := &symbolClock{
		leastPrecision: 1 / (spread * spread), rolloff: config.Rolloff, blind: config.Blind,
		first: first, hop: (end - first) / hops, lines: make([]complex128, hops-1),
	}
	c.precision, c.weighted = c.leastPrecision, make([]complex64, 2*c.hop)
	for phase := range c.windows {
		for k := range 2 * c.hop {
			sine := math.Sin(math.Pi * (float64(k) + float64(phase)/clockPhases) / float64(2*c.hop))
			c.windows[phase] = append(c.windows[phase], complex(float32(sine*sine), 0))
		}
	}
	return c
}

// end is the row after the last that the clock reads.
func (c *symbolClock) end() int { return c.first + (len(c.lines)+1)*c.hop }

func (c *symbolClock) reset() {
	clear(c.lines)
	c.variance = 0
}

// add takes one antenna's symbols, sampled phase/clockPhases of a symbol late, and its
// noise. If blind, they are energies, and the noise is that of their square roots.
func (c *symbolClock) add(symbols []complex64, phase int, noise float64) {
	if c.blind {
		noise *= 2
	}
	if !(noise > 0) {
		return
	}
	turn, window := cmplx.Rect(1.0/clockPhases, -2*math.Pi*float64(phase)/clockPhases), c.windows[phase]
	for j := range c.lines {
		stretch := symbols[c.first+j*c.hop:][:len(window)]
		weighted := window
		if !c.blind {
			weighted = c.weighted
			dsp.Mul(weighted, stretch, window)
		}
		energy := float64(real(dsp.DotConj(stretch, weighted))) / noise
		c.lines[j] += dsp.Times(energy, turn)
		// Only the band's edges, where the spectrum overlaps its alias, reach the line.
		c.variance += energy * c.rolloff / 8 / float64(clockPhases*len(c.lines))
	}
}

// fit returns how many symbols later the given row lies than it was sampled, and updates
// the drift. The known symbols put it at 0, with the given precision.
func (c *symbolClock) fit(row, known float64) (late float64) {
	if !(c.variance > 0) || math.IsInf(c.variance, 0) {
		return 0
	}
	c.precision = max(c.leastPrecision, clockMemory*c.precision)
	slope := c.searchSlope(row)
	sum, count := c.sum(row, slope), float64(len(c.lines))
	strength := math.Sqrt(max(0, dsp.Norm(sum)-count*c.variance)) / count
	if strength == 0 {
		return 0
	}
	each := 1 / (c.variance/(2*strength*strength)/(4*math.Pi*math.Pi) + timingFloor*timingFloor)
	known = 1 / (1/max(known, 1) + timingFloor*timingFloor)

	// An echo or a lopsided pulse moves the line away from the best timing. It then shows only the drift.
	const deviations = 4
	alone := c.fitLine(row, timingLine{late: -cmplx.Phase(sum) / (2 * math.Pi), slope: slope}, strength, each, 0)
	alone.late = math.Remainder(alone.late, 1)
	both := alone
	if alone.late*alone.late > deviations*deviations*(1/known+1/alone.latePrecision) {
		both.late = 0
	} else {
		both = c.fitLine(row, alone, strength, each, known)
	}
	bounded := func(slope float64) float64 { return max(-widestDrift, min(widestDrift, c.drift+slope)) }
	c.drift, c.pooled, c.precision = bounded(both.slope), bounded(alone.slope), alone.slopePrecision
	return max(-0.5, min(0.5, both.late))
}

// timingLine says that row + t lies late + slope·t symbols later than it was sampled.
type timingLine struct{ late, slope, latePrecision, slopePrecision float64 }

// fitLine improves a line by Newton's method. A window whose line has the given strength
// has the precision each, and the known symbols have the precision known.
func (c *symbolClock) fitLine(row float64, l timingLine, strength, each, known float64) timingLine {
	const rounds = 3
	for range rounds {
		weight, moment, inertia := known, 0.0, c.precision
		pull, torque := -known*l.late, -c.precision*(c.drift+l.slope-c.pooled)
		for j, line := range c.lines {
			t := c.middle(j) - row
			// A window counts by the strength of its own line, which is greater in an on-off preamble.
			turned := line * cmplx.Rect(each/strength, 2*math.Pi*(l.late+l.slope*t))
			counts, miss := max(real(turned), each/4), -imag(turned)/(2*math.Pi)
			weight, moment, inertia = weight+counts, moment+counts*t, inertia+counts*t*t
			pull, torque = pull+miss, torque+t*miss
		}
		determinant := weight*inertia - moment*moment
		l.late += (inertia*pull - moment*torque) / determinant
		l.slope += (weight*torque - moment*pull) / determinant
		l.latePrecision, l.slopePrecision = determinant/inertia, determinant/weight
	}
	return l
}

func (c *symbolClock) middle(window int) float64 { return float64(c.first + (window+1)*c.hop) }

// sum adds up the lines as they would be at a row, if the timing has this slope.
func (c *symbolClock) sum(row, slope float64) (sum complex128) {
	phasor, turn := cmplx.Rect(1, 2*math.Pi*slope*(c.middle(0)-row)), cmplx.Rect(1, 2*math.Pi*slope*float64(c.hop))
	for _, line := range c.lines {
		sum, phasor = sum+line*phasor, phasor*turn
	}
	return sum
}

// searchSlope returns the likeliest change to the drift, to within an eighth of a symbol
// over the frame. If that is a surprise, it forgets the earlier frames.
func (c *symbolClock) searchSlope(row float64) (best float64) {
	count := float64(len(c.lines))
	step := 1 / (8 * count * float64(c.hop))
	score := func(slope float64) float64 {
		return dsp.Norm(c.sum(row, slope))/(count*c.variance) - min(surprise, c.precision*slope*slope/2)
	}
	highest := score(0)
	for away := step; away < widestDrift; away += step {
		for _, slope := range [2]float64{-away, away} {
			if s := score(slope); s > highest {
				best, highest = slope, s
			}
		}
	}
	if c.precision*best*best/2 > surprise {
		c.precision = 1 / (widestDrift * widestDrift)
	}
	return best
}
