package acquire

import (
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/sm"
)

const (
	// TrackingStep is how many symbols share one phase.
	TrackingStep = 16
	// phaseWander is the variance, in radians squared, that the tracker expects
	// the phase to gain in a step: that of a 20 Hz linewidth at 1 Msym/s. Where
	// the SNR is high enough for phase to matter, it follows far more.
	phaseWander = 2e-3
)

// PhaseTracker is a coherent detector that follows the phase common to all
// paths, with a Kalman filter fed by its own decisions.
type PhaseTracker struct {
	detector *sm.Detector
	nr       int
	set      symbolSet

	phase, variance float64
	view            [][]float32
	turned          [][TrackingStep]float32 // Re r, then Im r
}

// NewPhaseTracker wraps a detector for nr antennas and its alphabet.
func NewPhaseTracker(detector *sm.Detector, nr int, alphabet sm.Alphabet) *PhaseTracker {
	return &PhaseTracker{detector: detector, nr: nr, set: newSymbolSet(alphabet, false), turned: make([][TrackingStep]float32, 2*nr)}
}

// Reset starts a frame, where the gains are fresh.
func (t *PhaseTracker) Reset() { t.phase, t.variance = 0, 0 }

// Detect decides the observations in lanes. It decides each step twice, the
// second time with the phase that the first decisions showed.
func (t *PhaseTracker) Detect(dst []uint16, lanes [][]float32) {
	for from := 0; from < len(dst); from += TrackingStep {
		to := min(from+TrackingStep, len(dst))
		t.view = t.view[:0]
		for i, lane := range lanes {
			if i < len(t.turned) {
				t.view = append(t.view, t.turned[i][:to-from])
			} else {
				t.view = append(t.view, lane[from:to])
			}
		}
		t.decide(dst[from:to], lanes, from)
		t.update(dst[from:to])
		t.decide(dst[from:to], lanes, from)
	}
}

func (t *PhaseTracker) decide(dst []uint16, lanes [][]float32, from int) {
	sin64, cos64 := math.Sincos(t.phase)
	sin, cos := float32(sin64), float32(cos64)
	for i := range t.nr {
		re, im := lanes[i][from:], lanes[t.nr+i][from:]
		for k := range dst {
			t.turned[i][k], t.turned[t.nr+i][k] = re[k]*cos+im[k]*sin, im[k]*cos-re[k]*sin
		}
	}
	t.detector.Detect(dst, t.view, 0)
}

func (t *PhaseTracker) update(decided []uint16) {
	var turn complex128
	var energy float64
	for k, symbol := range decided {
		sent, point := t.set.symbol(symbol)
		for i := range t.nr {
			var expected complex128
			for _, tap := range sent {
				gains := t.view[2*t.nr*(tap.antenna+1):]
				expected += tap.weight * complex(float64(gains[i][k]), float64(gains[t.nr+i][k]))
			}
			expected *= point
			turn += dsp.MulConj(complex(float64(t.turned[i][k]), float64(t.turned[t.nr+i][k])), expected)
			energy += dsp.Norm(expected)
		}
	}
	t.variance += phaseWander
	noise := float64(t.view[len(t.view)-1][0])
	gain := t.variance / (t.variance + noise/(2*energy))
	if step := gain * math.Atan2(imag(turn), real(turn)); !math.IsNaN(step) {
		t.phase += step
		t.variance *= 1 - gain
	}
}
