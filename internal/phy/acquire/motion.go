package acquire

import (
	"fmt"
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
)

// Frequencies are in radians a symbol. The figures in hertz are for 1 Msym/s.
const (
	// ownCarrier, 1 kHz, is how far an antenna's carrier may be from the others'.
	ownCarrier = 6.3e-3
	// An offset under harmlessCarrier, 2 Hz, is not corrected.
	harmlessCarrier = 1.3e-5
	// An offset under notableCarrier, 10 Hz, is not named.
	notableCarrier = 6e-5
	// strongWander is the variance that a linewidth of 10 Hz adds to the phase in a symbol.
	strongWander = 6e-5
	// fewestMovingFrames must have been measured before any motion is named.
	fewestMovingFrames = 4
)

// motion holds how the channel changes within a frame. It tells apart a carrier
// offset for each antenna, phase noise, and the fading of each path.
type motion struct {
	length int // of a frame

	// Over the frames.
	rxCarriers, txCarriers *faults.Offsets
	txProven               *faults.Offsets // for findings, which trust weak locks less
	fading, wander         faults.Average
	fadingVotes            faults.Average
	measured               int

	// Of the frame at hand: each receive antenna's carrier, E|h′|²/E|h|², and the
	// variance that the phase gains in a symbol.
	rx                   carriers
	fadingRate, phaseVar float64
}

func newMotion(nt, nr, length int) *motion {
	return &motion{
		length: length, rx: newCarriers(nr), rxCarriers: faults.NewOffsets(nr, ownCarrier),
		txCarriers: faults.NewOffsets(nt, ownCarrier), txProven: faults.NewOffsets(nt, ownCarrier),
	}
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

// update takes in a measured error of the given weight, and returns the step taken.
func (c *carriers) update(k int, measured, weight float64) float64 {
	gain := weight * c.variance[k] / (1 + weight*c.variance[k])
	c.offset[k], c.variance[k] = c.offset[k]+gain*measured, (1-gain)*c.variance[k]
	return gain * measured
}

func (m *motion) transmittersDiffer() bool { return m.txCarriers.Differ(harmlessCarrier) }

// fades reports whether most of the frames that were measured surely faded.
func (m *motion) fades() bool { return m.fadingVotes.Mean() > 0.5 }

func (m *motion) faults(symbolRate float64) (found []faults.Fault) {
	if m.measured < fewestMovingFrames {
		return nil
	}
	hertz := func(radians float64) string { return faults.Hertz(radians / (2 * math.Pi) * symbolRate) }
	corrected := func(code, format string, args ...any) {
		found = append(found, faults.Fault{Code: code, Text: fmt.Sprintf(format, args...), Corrected: true, Symptom: true})
	}
	notable := notableCarrier
	if doppler := math.Sqrt(2 * m.fading.Mean()); m.fades() && doppler > notableCarrier/2 {
		notable += 2 * doppler // fading turns each path too
		corrected("moving_channel", "the gains change within a frame, as with a Doppler shift of about %s, and were followed; "+
			"if nothing should move, look for a loose cable, clipping or automatic gain control, and otherwise lower frame_bits", hertz(doppler))
	}
	notable += math.Sqrt(m.phaseVar / float64(m.length)) // and so does phase noise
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
