package acquire

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
)

// The sync block takes the carrier offset from the phase between a stock frame's
// head and its trailer, and the number of whole turns from the head alone. In a long or
// weak frame that number can be wrong. The known rows then look fine, and the payload turns.

const (
	// safeTurns is the standard deviation, in turns, below which the head is trusted.
	// It then miscounts fewer than one frame in 100,000.
	safeTurns = 0.11
	// mostTurns limits the miscounts that are tried, to either side.
	mostTurns = 256
)

// turnCheck is the working memory for counting the turns on the payload.
type turnCheck struct {
	posterior  *posterior
	precisions []float64
	r          []complex128
	rivals     []turnCount
	mended     [][]complex64
	phasor     []complex64
}

// turnCount is a number of turns that may be left in a frame.
type turnCount struct {
	carrier, logLikelihood float64
}

// mendTurns takes out of the frame the whole turns that the payload shows, and reports
// whether there were any.
func (s *stockFit) mendTurns() bool {
	if s.blind {
		return false
	}
	lag, deviation := s.known.carrierDoubt()
	turns := deviation * lag / (2 * math.Pi)
	if !(turns > safeTurns) || math.IsInf(turns, 0) {
		return false
	}
	c, nr := &s.turns, len(s.symbols)
	if c.posterior == nil {
		*c = turnCheck{
			posterior: newPosterior(s.set, nr), precisions: make([]float64, nr), r: make([]complex128, nr),
			mended: dsp.Lanes[complex64](nr, s.layout.Length()), phasor: make([]complex64, s.layout.Length()),
		}
	}
	for i, sums := range s.known.antennas {
		if c.precisions[i] = s.known.freedom / sums.residual; !(sums.residual > 0) {
			c.precisions[i] = 0
		}
	}
	c.posterior.setChannel(s.known.training, c.precisions)
	c.rivals = c.rivals[:0]
	reach := min(mostTurns, int(math.Ceil(4*turns)))
	for k := -reach; k <= reach; k++ {
		prior := -float64(k*k) / (2 * turns * turns)
		if k == 0 { // a correction must be beyond doubt
			prior = convincingLogLikelihood / 4
		}
		c.rivals = append(c.rivals, turnCount{2 * math.Pi * float64(k) / lag, prior})
	}
	trained := float64(s.layout.TrainingStart(0)+s.layout.TrainingStart(s.layout.NT)) / 2
	carrier := c.likeliest(s.symbols, s.payload[0], trained)
	if carrier == 0 {
		return false
	}
	dsp.Phasor(c.phasor, -carrier, 0)
	for i, lane := range c.mended {
		dsp.Mul(lane, s.symbols[i], c.phasor)
	}
	s.symbols = c.mended
	return true
}

// likeliest weighs the rivals on rows from all over the payload, dropping each as
// it falls far behind, and returns the winner's carrier. The gains hold at time trained.
func (c *turnCheck) likeliest(symbols [][]complex64, payload span, trained float64) float64 {
	// Steps of the golden ratio spread any number of rows evenly.
	const rowsAtOnce, goldenStep = 16, math.Phi - 1
	const mostRows = 8192
	length := payload.to - payload.from
	best := turnCount{}
	for from := 0; from < min(length, mostRows) && len(c.rivals) > 1; from += rowsAtOnce {
		best.logLikelihood = math.Inf(-1)
		for j := range c.rivals {
			rival := &c.rivals[j]
			for draw := from; draw < from+rowsAtOnce; draw++ {
				_, place := math.Modf(float64(draw) * goldenStep)
				row := payload.from + int(place*float64(length))
				readRow(c.r, symbols, row, cmplx.Rect(1, -rival.carrier*(float64(row)-trained)))
				rival.logLikelihood += c.posterior.logLikelihood(c.r)
			}
			if rival.logLikelihood > best.logLikelihood {
				best = *rival
			}
		}
		// At a high SNR, the errors of gains and phase outweigh the noise for a few rows.
		const fewestRows = 64
		if from+rowsAtOnce >= fewestRows {
			c.rivals = slices.DeleteFunc(c.rivals, func(rival turnCount) bool {
				return !(rival.logLikelihood > best.logLikelihood-convincingLogLikelihood)
			})
		}
	}
	return best.carrier
}

// carrierDoubt returns the time from the head to the trailer, and the standard
// deviation of the carrier offset that preamble and header give by themselves.
func (k *knownSymbols) carrierDoubt() (lag, deviation float64) {
	var parts [2][keyedParts]pathSum
	for b := range k.bursts {
		burst := &k.bursts[b]
		parts[burst.row][burst.part].add(burst, 0)
	}
	// The sync block adds the receive antennas up without weights.
	var information, weights, lags float64
	for row, part := range parts {
		var power, noise float64
		n := k.layout.Antenna(row)
		for _, sums := range k.antennas {
			own := sums.residual / k.freedom
			signal := max(0, sums.signal[n]-k.noises[n]*own) / k.symbols[n]
			power, noise = power+signal, noise+signal*own
		}
		if !(noise > 0) {
			continue
		}
		preamble, header := part[inPreamble], part[inHeader]
		apart := header.time() - preamble.time()
		information += 2 * power * power / noise * apart * apart / (1/preamble.on + 1/header.on)
		head := (preamble.times + header.times) / (preamble.on + header.on)
		weights, lags = weights+power, lags+power*(part[inTrailer].time()-head)
	}
	return lags / weights, 1 / math.Sqrt(information)
}
