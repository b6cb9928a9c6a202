package acquire

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// anchor is a stretch of a user's frame whose known rows show every gain, and which
// is as short as it can be, so that the carrier hardly drifts within it.
type anchor struct {
	span
	*gainFit
	// rows lists those of the stretch in which an antenna sends, and silent those of
	// the whole frame in which none does.
	rows, silent []int
	// For each transmit antenna: the mean time of its energy, and the second moment about that.
	times, spreads []float64
	// The rows, gathered, and working memory as long.
	sent, received [][]complex64
	model          []complex64
}

func newAnchor(plan frame.Plan, beams []beam, antennas int) *anchor {
	nt := len(plan.Symbols)
	a := &anchor{gainFit: newGainFit(nt, antennas), times: make([]float64, nt), spreads: make([]float64, nt)}
	a.choose(beams)
	for k, b := range beams {
		if b != nil && a.from <= k && k < a.to {
			a.rows = append(a.rows, k)
		}
		if plan.Silent(k) {
			a.silent = append(a.silent, k)
		}
	}
	a.span = span{a.rows[0], a.rows[len(a.rows)-1] + 1}
	a.sent, a.received, a.model = dsp.Lanes[complex64](nt, len(a.rows)), dsp.Lanes[complex64](antennas, len(a.rows)), make([]complex64, len(a.rows))
	gather(a.sent, plan.Symbols, a.rows)
	for n, lane := range a.sent {
		for j, x := range lane {
			a.times[n] += dsp.Norm(complex128(x)) * float64(a.rows[j]) / real(a.gram[n][n])
		}
		for j, x := range lane {
			a.spreads[n] += dsp.Norm(complex128(x)) * math.Pow(float64(a.rows[j])-a.times[n], 2)
		}
	}
	return a
}

// choose sets span and gram. It widens the stretch with the most known energy until
// its gains are good, or nearly as good as those of all rows.
func (a *anchor) choose(beams []beam) {
	const (
		firstLength = 128
		goodGains   = 0.06 // their error beside the noise, which costs 0.25 dB
	)
	take := func(rows span) (gainError float64) {
		a.span = span{max(0, rows.from), min(rows.to, len(beams))}
		a.reset()
		for _, b := range beams[a.from:a.to] {
			a.addBeam(b, 1)
		}
		a.invert()
		return a.gainError()
	}
	enough := max(goodGains, 2*take(span{0, len(beams)}))
	before := make([]float64, len(beams)+1) // the energy before each row
	for k, b := range beams {
		before[k+1] = before[k]
		for _, t := range b {
			before[k+1] += dsp.Norm(t.weight)
		}
	}
	// Of stretches that are about as good, the first is taken.
	const better = 1.1
	start, most := 0, 0.0
	for k, b := range beams {
		if energy := before[min(k+firstLength, len(beams))] - before[k]; b != nil && energy > better*most {
			start, most = k, energy
		}
	}
	for margin := 0; take(span{start - margin, start + firstLength + margin}) > enough; {
		margin = max(firstLength/4, 2*margin)
	}
}

func gather(dst, src [][]complex64, rows []int) {
	for i, lane := range dst {
		for j, k := range rows {
			lane[j] = src[i][k]
		}
	}
}

// fit sets gains from a frame.
func (a *anchor) fit(symbols [][]complex64) {
	gather(a.received, symbols, a.rows)
	a.correlate(a.sent, a.received, span{0, len(a.rows)})
	a.solve()
}

// measureNoise sets each antenna's noise and freedom, after fit. Each short burst gets
// a factor of its own, which keeps a turning phase from counting as noise. Magnitudes,
// and symbols whose phase wanders, are not used at all if there is enough silence.
func (a *anchor) measureNoise(symbols [][]complex64, w *noiseWeights, blind, wandering bool) {
	const enoughSilence = 16
	burst := frame.Burst
	if wandering {
		burst = 2
	}
	bursts := (len(a.rows) + burst - 1) / burst
	for i, received := range a.received {
		var residual, freedom float64
		if !blind && !wandering || len(a.silent) < enoughSilence {
			clear(a.model)
			for n, sent := range a.sent {
				dsp.AddScaled(a.model, sent, complex64(a.gains[n][i]))
			}
			for from := 0; from < len(received); from += burst {
				to := min(from+burst, len(received))
				model, left := a.model[from:to], received[from:to]
				if energy := dsp.TotalEnergy(model); energy > 0 {
					dsp.AddScaled(left, model, complex64(dsp.Times(-1/energy, complex128(dsp.DotConj(left, model)))))
				}
			}
			residual, freedom = dsp.TotalEnergy(received), float64(len(a.rows)-max(bursts, len(a.sent)))
			if blind { // a magnitude shows half of the noise
				freedom /= 2
			}
		}
		for _, k := range a.silent {
			residual, freedom = residual+dsp.Norm(complex128(symbols[i][k])), freedom+1
		}
		w.noise[i], w.freedom[i] = residual/max(1, freedom), max(1, freedom)
	}
}

// carrierVariance is the Cramér-Rao bound on the carrier offset from these rows.
func (a *anchor) carrierVariance(precisions []float64) float64 {
	information := 1 / (widestCarrier * widestCarrier)
	for n, gains := range a.gains {
		for i, gain := range gains {
			information += 2 * precisions[i] * dsp.Norm(gain) * a.spreads[n]
		}
	}
	return 1 / information
}

// magnitudePlan returns a frame as it is known to a receiver of magnitudes. Its lanes
// are those of [Estimator.Alphabet]. A row counts as known only if it is silent or sent
// by the antennas of one symbol; the others get the role of a header, which is skipped.
func magnitudePlan(plan frame.Plan, alphabet sm.Alphabet) (frame.Plan, error) {
	senders := alphabet.Patterns
	if !severalAntennas(alphabet) {
		senders = sm.PAM(alphabet.NT, nil).Patterns
	}
	known := knownBeams(plan)
	plan.Roles, plan.Symbols = slices.Clone(plan.Roles), dsp.Lanes[complex64](len(senders), plan.Len())
	trained := make([]bool, len(senders))
	for k, b := range known {
		if b == nil {
			continue
		}
		n := slices.IndexFunc(senders, func(antennas []int) bool {
			return slices.EqualFunc(b, antennas, func(t tap, antenna int) bool { return t.antenna == antenna && t.weight == b[0].weight })
		})
		if n < 0 {
			plan.Roles[k] = frame.HeaderChip
			continue
		}
		plan.Symbols[n][k], trained[n] = complex(float32(cmplx.Abs(b[0].weight)*math.Sqrt(float64(len(b)))), 0), true
	}
	if n := slices.Index(trained, false); n >= 0 {
		who := fmt.Sprintf("antenna %d sends alone", senders[n][0])
		if len(senders[n]) > 1 {
			who = fmt.Sprintf("just the antennas %v send, all the same value", senders[n])
		}
		return plan, fmt.Errorf("has no row in which %s, so energies cannot show that gain; add such rows, or use the IQ receiver", who)
	}
	return plan, nil
}
