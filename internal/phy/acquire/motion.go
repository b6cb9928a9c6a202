package acquire

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
)

// Frequencies are in radians a symbol.
const (
	// ownCarrier is how far an antenna's carrier may be from the others': 1 kHz at 1 Msym/s.
	ownCarrier = 6.3e-3
	// Less than these, 2 Hz and 10 Hz at that rate, is not corrected, and not named.
	harmlessCarrier = 1.3e-5
	notableCarrier  = 6e-5
	// strongWander is the variance that a linewidth of 10 Hz adds to the phase in a symbol.
	strongWander = 6e-5
	// stillFloor, beside the signal, is the least change that counts as motion.
	stillFloor = 1e-4
)

// motion judges from the keyed antennas how the channel changes within a frame. It
// tells apart a carrier offset for each antenna, phase noise, and the fading of
// each path.
type motion struct {
	known  *knownSymbols
	noise  []float64 // at each receive antenna
	shares *faults.Shares

	// Over the frames.
	rxCarriers, txCarriers *faults.Offsets
	txProven               *faults.Offsets // for findings, which trust weak locks less
	excess, fading, wander faults.Average
	fadingVotes            faults.Average
	wanderNoise            faults.Average // the variance that noise gives a frame's wander
	measured               int

	// Of the frame at hand: the carrier of each receive antenna and each keyed one.
	rx, keyed            carriers
	fadingRate, phaseVar float64 // E|h′|²/E|h|², and what the phase's variance gains, in a symbol
}

// carriers holds what is believed of some antennas' offsets, and what this frame
// alone shows of them.
type carriers struct{ offset, variance, measured, weight []float64 }

func newCarriers(antennas int) carriers {
	rows := dsp.Lanes[float64](4, antennas)
	return carriers{rows[0], rows[1], rows[2], rows[3]}
}

// record keeps the best measurement of an offset's error.
func (c *carriers) record(k int, step, weight float64) {
	if weight > c.weight[k] {
		c.measured[k], c.weight[k] = c.offset[k]+step, weight
	}
}

func newMotion(known *knownSymbols) *motion {
	nr := len(known.antennas)
	return &motion{
		known: known, noise: make([]float64, nr), shares: faults.NewShares(2, nr, ownCarrier),
		rxCarriers: faults.NewOffsets(nr, ownCarrier), txCarriers: faults.NewOffsets(known.layout.NT, ownCarrier),
		txProven: faults.NewOffsets(known.layout.NT, ownCarrier), rx: newCarriers(nr), keyed: newCarriers(2),
	}
}

// detect reports whether this frame, or the ones before it together, show more
// change between preamble, header and trailer than noise would.
func (m *motion) detect() bool {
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
	if m.known.blind { // magnitudes have half the noise
		change *= 2
	}
	excess := change/freedom - 1
	m.excess.Add(min(excess, 4))
	chance := math.Sqrt(float64(1+indicator(m.known.blind)) / freedom)
	return excess > 6*chance+8/freedom || m.excess.Mean() > 0.4+4*chance/math.Sqrt(m.excess.Frames()) || m.transmittersDiffer()
}

func (m *motion) transmittersDiffer() bool { return m.txCarriers.Differ(harmlessCarrier) }

// transmittersKnown reports whether no carrier of theirs can have been overlooked.
func (m *motion) transmittersKnown() bool {
	for n := range m.txCarriers.Mean {
		if m.txCarriers.Variance(n) > notableCarrier*notableCarrier {
			return false
		}
	}
	return true
}

// pathSum adds up the chips that are on, over some bursts of one path.
type pathSum struct {
	sum       complex128
	on, times float64
}

func (p *pathSum) add(b *keyedBurst, sum complex128) {
	p.sum, p.on, p.times = p.sum+sum, p.on+b.on, p.times+b.on*b.time
}

// phaseVariance is infinite for a path that is lost in the noise.
func (p *pathSum) phaseVariance(noise float64) float64 {
	return p.on * noise / (2 * max(0, dsp.Norm(p.sum)-p.on*noise))
}

// split sums a path's bursts before the given part, and those in it, with the
// carriers so far taken out. lag is the time between the two.
func (m *motion) split(row, i, part int) (early, late pathSum, lag float64) {
	for b := range m.known.bursts {
		if burst := &m.known.bursts[b]; burst.row == row && burst.part <= part {
			side := [2]*pathSum{&early, &late}[indicator(burst.part == part)]
			side.add(burst, burst.sums[i]*cmplx.Rect(1, -(m.rx.offset[i]+m.keyed.offset[row])*burst.time))
		}
	}
	return early, late, late.times/late.on - early.times/early.on
}

// commonChange is the factor by which a keyed antenna's paths change together, up to a part.
func (m *motion) commonChange(row, part int) (change complex128) {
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
func (m *motion) measure() {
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
	m.fadingVotes.Add(float64(indicator(fades)))
	// What is left of the receive antennas' carriers is followed like fading.
	m.fadingRate = max(0, m.fading.Mean(), slow/2, min(slices.Max(m.rx.variance), 2*slices.Min(m.rx.variance)))
}

// measureCarriers refines the pooled carriers over a short distance and then, where
// that is good enough to count the whole turns, up to the trailer.
func (m *motion) measureCarriers() {
	layout := m.known.layout
	for i, mean := range m.rxCarriers.Mean {
		m.rx.offset[i], m.rx.variance[i] = mean, m.rxCarriers.Variance(i)*float64(indicator(len(m.noise) > 1))
	}
	for row := range m.keyed.offset {
		m.keyed.offset[row], m.keyed.variance[row] = m.txCarriers.Mean[layout.Antenna(row)], m.txCarriers.Variance(layout.Antenna(row))
	}
	clear(m.rx.weight)
	clear(m.keyed.weight)
	m.refineCarriers(inHeader)
	m.refineCarriers(inTrailer)
	if m.rxCarriers.Add(m.rx.measured, m.rx.weight); !m.rxCarriers.Differ(harmlessCarrier) {
		clear(m.rx.offset)
		clear(m.rx.variance)
	}
}

func (m *motion) refineCarriers(part int) {
	shares := m.shares
	var lags [2]float64
	for row := range m.keyed.offset {
		common := m.commonChange(row, part)
		for i, noise := range m.noise {
			early, late, lag := m.split(row, i, part)
			lags[row] = lag
			turn := cmplx.Phase(common) + cmplx.Phase(dsp.MulConj(late.sum, early.sum*common))
			counted := part == inHeader || (m.rx.variance[i]+m.keyed.variance[row])*lag*lag < 0.8
			shares.Set(row, i, turn/lag, float64(indicator(counted))*lag*lag/(early.phaseVariance(noise)+late.phaseVariance(noise)))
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
		m.keyed.record(row, steps[row]/weights[row], weights[row])
		trust := 1 / (1 + weights[row]*m.keyed.variance[row])
		common, trusted = common+trust*steps[row], trusted+trust*weights[row]
	}
	for row := 0; row < len(steps) && trusted > 0; row++ {
		if m.keyed.offset[row] += common / trusted; weights[row] > 0 {
			m.keyed.update(row, steps[row]/weights[row]-common/trusted, weights[row])
		}
		m.keyed.variance[row] += 1 / (weights[0] + weights[1])
	}
}

// update takes in a measured error of the given weight, and returns the step taken.
func (c *carriers) update(k int, measured, weight float64) float64 {
	gain := weight * c.variance[k] / (1 + weight*c.variance[k])
	c.offset[k], c.variance[k] = c.offset[k]+gain*measured, (1-gain)*c.variance[k]
	return gain * measured
}

// measureWander finds phase noise: the steps between the bursts of a copy of the
// header, less what a steady carrier offset explains.
func (m *motion) measureWander() {
	const perCopy = frame.HeaderBits / frame.Burst
	var wander, noise, copies float64
	for row := range m.keyed.offset {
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
		// For a random walk, squares is on average what it gains in 1.75 bursts.
		if chance < 0.2 {
			wander, noise, copies = wander+(squares-chance)/(1.75*frame.Burst), noise+chance/(1.75*frame.Burst), copies+1
		}
	}
	m.wander.Add(wander / copies)
	m.wanderNoise.Add(noise * noise / (copies * copies * copies))
	m.phaseVar = max(0, m.wander.Mean()-2*math.Sqrt(m.wanderNoise.Mean()/max(1, m.wander.Frames())))
}

// measureFading returns the rate of what changes up to a part besides the phase of
// each antenna, and whether that is beyond doubt.
func (m *motion) measureFading(part int) (rate float64, sure bool) {
	// The share of a complex change that is seen.
	seen := 1 - 0.5/float64(len(m.noise))
	if m.known.blind {
		seen = 0.5
	}
	var change, chance, power float64
	for row := range m.keyed.offset {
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
	return min(ownCarrier*ownCarrier, (change-chance)/seen/power), change > 4*chance
}

func (m *motion) faults(symbolRate float64) (found []faults.Fault) {
	if m.measured < 4 || m.excess.Mean() < 0.4 && !m.transmittersDiffer() {
		return nil
	}
	hertz := func(radians float64) string { return faults.Hertz(radians / (2 * math.Pi) * symbolRate) }
	corrected := func(code, format string, args ...any) {
		found = append(found, faults.Fault{Code: code, Text: fmt.Sprintf(format, args...), Corrected: true, Symptom: true})
	}
	notable := notableCarrier
	if doppler := math.Sqrt(2 * m.fading.Mean()); m.fadingVotes.Mean() > 0.5 && doppler > notableCarrier/2 {
		notable += 2 * doppler // fading turns each path too
		corrected("moving_channel", "the gains change within a frame, as with a Doppler shift of about %s, and were followed; "+
			"if nothing should move, look for a loose cable, clipping or automatic gain control, and otherwise lower frame_bits", hertz(doppler))
	}
	notable += math.Sqrt(m.phaseVar / float64(m.known.layout.Length()))
	if m.phaseVar > strongWander && m.wander.Mean() > 3*m.wander.StandardError(0) {
		corrected("phase_noise", "the phase wanders as with a linewidth of %s; it was followed, but costs coherent detectors errors; "+
			"lock both ends to one reference, or use an energy detector", hertz(m.wander.Mean()))
	}
	for _, end := range []struct {
		code, name string
		pool       *faults.Offsets
	}{{"rx_carrier", "receive", m.rxCarriers}, {"tx_carrier", "transmit", m.txProven}} {
		if low, high, least := end.pool.Spread(); least > notable {
			corrected(end.code, "the carrier of %s antenna %d is %s above that of antenna %d; lock their oscillators to one reference",
				end.name, high, hertz(end.pool.Mean[high]-end.pool.Mean[low]), low)
		}
	}
	return found
}
