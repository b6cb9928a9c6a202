package acquire

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// stillFloor, beside the signal, is the least change that counts as motion.
	stillFloor = 1e-4
	// A frame's excess is how much more its gains change than noise would make them,
	// as a share of that. A mean of lastingExcess is motion. One frame counts for at
	// most mostExcess.
	lastingExcess = 0.4
	mostExcess    = 4
	// countablePhase is the largest variance of a phase, in radians squared, at which
	// its whole turns can be counted.
	countablePhase = 0.8
)

// keyedMotion measures a stock frame's motion, on the two antennas that send its
// preamble, header and trailer.
type keyedMotion struct {
	*motion
	known  *knownSymbols
	noise  []float64 // at each receive antenna
	shares *faults.Shares
	tx     carriers // of the two, in the frame at hand

	excess      faults.Average
	wanderNoise faults.Average // the variance that noise gives a frame's wander
}

func newKeyedMotion(m *motion, known *knownSymbols) *keyedMotion {
	nr := len(known.antennas)
	return &keyedMotion{motion: m, known: known, noise: make([]float64, nr), shares: faults.NewShares(2, nr, ownCarrier), tx: newCarriers(2)}
}

// rowOf returns a transmit antenna's row in a keying, if it has one.
func (m *keyedMotion) rowOf(antenna int) (row int, keyed bool) {
	return min(antenna, 1), antenna == 0 || antenna == m.known.layout.NT-1
}

// detect reports whether this frame, or the ones before it together, show more
// change between preamble, header and trailer than noise would.
func (m *keyedMotion) detect() bool {
	var change, freedom float64
	for i, sums := range m.known.antennas {
		m.noise[i] = max(0, sums.silent/m.known.silent) + stillFloor*m.known.power(i, 0)
		if !(m.noise[i] > 0) {
			continue
		}
		var parts [2][keyedParts]pathSum
		for b := range m.known.bursts {
			burst := &m.known.bursts[b]
			parts[burst.row][burst.part].add(burst, burst.sums[i])
		}
		for _, row := range parts {
			var all pathSum
			for _, part := range row {
				change += dsp.Norm(part.sum) / max(part.on, 1) / m.noise[i]
				all.sum, all.on = all.sum+part.sum, all.on+part.on
			}
			change, freedom = change-dsp.Norm(all.sum)/all.on/m.noise[i], freedom+keyedParts-1
		}
	}
	deviation := math.Sqrt(1 / freedom)
	if m.known.blind { // magnitudes have half the noise, in half the dimensions
		change, deviation = 2*change, math.Sqrt(2/freedom)
	}
	excess := change/freedom - 1
	m.excess.Add(min(excess, mostExcess))
	// With few degrees of freedom, a sum of squares has a long tail.
	const longTail = 8
	inThisFrame := excess > 6*deviation+longTail/freedom
	inAllFrames := m.excess.Mean() > lastingExcess+4*deviation/math.Sqrt(m.excess.Frames())
	return inThisFrame || inAllFrames || m.transmittersDiffer()
}

// lasting reports whether the recent frames have moved.
func (m *keyedMotion) lasting() bool {
	return m.excess.Mean() >= lastingExcess || m.transmittersDiffer()
}

// expectedCarrier returns an antenna's carrier offset before its payload is seen.
// Unless own, one that is not keyed has that of the better known keyed one.
func (m *keyedMotion) expectedCarrier(n int, own bool) (offset, variance float64) {
	row, keyed := m.rowOf(n)
	if !keyed {
		row = slices.Index(m.tx.variance, min(m.tx.variance[0], m.tx.variance[1]))
		row = max(0, row) // if they are no numbers
	}
	offset, variance = m.tx.offset[row], m.tx.variance[row]
	if keyed || !own {
		return offset, variance
	}
	pool := m.txCarriers
	apart := pool.Mean[n] - pool.Mean[m.known.layout.Antenna(row)]
	if m.transmittersDiffer() {
		return offset + apart, variance + pool.Variance(n)
	}
	return offset, variance + pool.Variance(n) + apart*apart
}

// pathSum adds up the chips that are on, over some bursts of one path.
type pathSum struct {
	sum       complex128
	on, times float64
}

func (p *pathSum) add(b *keyedBurst, sum complex128) {
	p.sum, p.on, p.times = p.sum+sum, p.on+b.on, p.times+b.on*b.time
}

// time is the mean place of the chips.
func (p *pathSum) time() float64 { return p.times / p.on }

// phaseVariance is infinite for a path that is lost in the noise.
func (p *pathSum) phaseVariance(noise float64) float64 {
	return p.on * noise / (2 * max(0, dsp.Norm(p.sum)-p.on*noise))
}

// split sums a path's bursts before the given part, and those in it, with the
// carriers so far taken out. lag is the time between the two.
func (m *keyedMotion) split(row, i, part int) (early, late pathSum, lag float64) {
	for b := range m.known.bursts {
		if burst := &m.known.bursts[b]; burst.row == row && burst.part <= part {
			side := &early
			if burst.part == part {
				side = &late
			}
			side.add(burst, burst.sums[i]*cmplx.Rect(1, -(m.rx.offset[i]+m.tx.offset[row])*burst.time))
		}
	}
	return early, late, late.time() - early.time()
}

// commonChange is the factor by which a keyed antenna's paths change together, up to a part.
func (m *keyedMotion) commonChange(row, part int) (change complex128) {
	power := math.SmallestNonzeroFloat64
	for i, noise := range m.noise {
		if early, late, _ := m.split(row, i, part); noise > 0 {
			change += dsp.Times(1/(noise*early.on*late.on), dsp.MulConj(late.sum, early.sum))
			power += dsp.Norm(early.sum) / (noise * early.on * early.on)
		}
	}
	return dsp.Times(1/power, change)
}

// measure sets the carriers, fadingRate and phaseVar of a frame that moves.
func (m *keyedMotion) measure() {
	m.measured++
	if !m.known.blind {
		m.measureWander()
		m.measureCarriers()
	}
	// Fast fading looks slow over a whole frame, since a gain can change only so much.
	slow, fades := m.measureFading(inTrailer)
	fast, fadesFast := m.measureFading(inHeader)
	if fadesFast {
		slow = max(slow, fast)
	}
	m.fading.Add(slow)
	m.fadingVotes.Vote(fades)
	// What is left of the receive antennas' carriers is followed like fading.
	// An antenna that is lost in the noise must not set the pace for the others.
	leftOfCarriers := min(slices.Max(m.rx.variance), 2*slices.Min(m.rx.variance))
	m.fadingRate = max(0, m.fading.Mean(), slow/2, leftOfCarriers)
}

// measureCarriers refines the pooled carriers over a short distance and then, where
// that is good enough to count the whole turns, up to the trailer.
func (m *keyedMotion) measureCarriers() {
	layout := m.known.layout
	for i, mean := range m.rxCarriers.Mean {
		m.rx.offset[i], m.rx.variance[i] = mean, m.rxCarriers.Variance(i)
	}
	if len(m.noise) == 1 { // a lone antenna has none to differ from
		m.rx.variance[0] = 0
	}
	for row := range m.tx.offset {
		m.tx.offset[row], m.tx.variance[row] = m.txCarriers.Mean[layout.Antenna(row)], m.txCarriers.Variance(layout.Antenna(row))
	}
	clear(m.rx.weight)
	clear(m.tx.weight)
	m.refineCarriers(inHeader)
	m.refineCarriers(inTrailer)
	if m.rxCarriers.Add(m.rx.measured, m.rx.weight); !m.rxCarriers.Differ(harmlessCarrier) {
		clear(m.rx.offset)
		clear(m.rx.variance)
	}
}

func (m *keyedMotion) refineCarriers(part int) {
	shares := m.shares
	var lags [2]float64
	for row := range m.tx.offset {
		common := m.commonChange(row, part)
		for i, noise := range m.noise {
			early, late, lag := m.split(row, i, part)
			lags[row] = lag
			turn := cmplx.Phase(common) + cmplx.Phase(dsp.MulConj(late.sum, early.sum*common))
			weight := lag * lag / (early.phaseVariance(noise) + late.phaseVariance(noise))
			if part == inTrailer && !((m.rx.variance[i]+m.tx.variance[row])*lag*lag < countablePhase) {
				weight = 0
			}
			shares.Set(row, i, turn/lag, weight)
		}
	}
	shares.Split()
	nr := float64(len(m.noise))
	for i, weight := range shares.RXWeights {
		m.rx.record(i, shares.RX[i], weight)
		shares.RX[i] = m.rx.update(i, shares.RX[i], weight*(nr-1)/nr)
	}
	// What the keyed antennas have in common is new in each frame, as the sync block leaves it.
	var steps, weights [2]float64
	var common, trusted float64
	for row := range steps {
		for i, weight := range shares.PathWeights[row] {
			steps[row], weights[row] = steps[row]+weight*(shares.Paths[row][i]-shares.RX[i]), weights[row]+weight
		}
		// Phase noise turns all of an antenna's paths alike.
		doubt := 1 + weights[row]*m.phaseVar/lags[row]
		steps[row], weights[row] = steps[row]/doubt, weights[row]/doubt
		m.tx.record(row, steps[row]/weights[row], weights[row])
		trust := 1 / (1 + weights[row]*m.tx.variance[row])
		common, trusted = common+trust*steps[row], trusted+trust*weights[row]
	}
	for row := 0; row < len(steps) && trusted > 0; row++ {
		if m.tx.offset[row] += common / trusted; weights[row] > 0 {
			m.tx.update(row, steps[row]/weights[row]-common/trusted, weights[row])
		}
		m.tx.variance[row] += 1 / (weights[0] + weights[1])
	}
}

// measureWander finds phase noise: the steps between the bursts of a copy of the
// header, less what a steady carrier offset explains.
func (m *keyedMotion) measureWander() {
	const (
		perCopy = frame.HeaderBits / frame.Burst
		// For a random walk, the squared steps add up to what it gains in this many symbols.
		walked = 1.75 * frame.Burst
		// A copy is left out if noise gives its steps more variance than this.
		noisiest = 0.2
	)
	var wander, noise, copies float64
	for row := range m.tx.offset {
		bursts := m.known.bursts[frame.PreambleLength/frame.Burst+row*perCopy:][:perCopy]
		var steps [perCopy - 1]float64
		var turned, chance, squares float64
		for b := range steps {
			var turn complex128
			for i, noise := range m.noise {
				if noise > 0 {
					turn += dsp.Times(1/noise, dsp.MulConj(bursts[b+1].sums[i], bursts[b].sums[i]))
				}
			}
			steps[b] = cmplx.Phase(turn)
			turned, chance = turned+steps[b], chance+(bursts[b].on+bursts[b+1].on)/(2*cmplx.Abs(turn))
		}
		for b, step := range steps {
			step -= turned * (bursts[b+1].time - bursts[b].time) / (bursts[len(steps)].time - bursts[0].time)
			squares += step * step
		}
		if chance < noisiest {
			wander, noise, copies = wander+(squares-chance)/walked, noise+chance/walked, copies+1
		}
	}
	m.wander.Add(wander / copies)
	m.wanderNoise.Add(noise * noise / (copies * copies * copies))
	// Only what stands two standard errors above zero is believed.
	m.phaseVar = max(0, m.wander.Mean()-2*math.Sqrt(m.wanderNoise.Mean()/max(1, m.wander.Frames())))
}

// measureFading returns the rate of what changes up to a part besides the phase of
// each antenna, and whether that is beyond doubt.
func (m *keyedMotion) measureFading(part int) (rate float64, sure bool) {
	const sureExcess = 4 // times the change that noise makes
	// The share of a complex change that is seen: all but the common phase, or only magnitudes.
	seen := 1 - 0.5/float64(len(m.noise))
	if m.known.blind {
		seen = 0.5
	}
	var change, chance, power float64
	for row := range m.tx.offset {
		common := m.commonChange(row, part)
		if m.phaseVar < strongWander { // which shrinks each sum by its own factor
			common = cmplx.Rect(1, cmplx.Phase(common))
		}
		for i, noise := range m.noise {
			if early, late, lag := m.split(row, i, part); noise > 0 {
				before, after := dsp.Times(1/early.on, early.sum), dsp.Times(1/late.on, late.sum)
				change += dsp.Norm(after-before*common) / noise / (lag * lag)
				chance += seen * ((1/early.on+1/late.on)/(lag*lag) + m.rx.variance[i]*dsp.Norm(before)/noise)
				power += dsp.Norm(before) / noise
			}
		}
	}
	return min(ownCarrier*ownCarrier, (change-chance)/seen/power), change > sureExcess*chance
}
