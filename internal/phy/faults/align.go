package faults

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/dsp"
)

// Delays and lags are in symbols.
const (
	// widestSkew is how far apart two antennas may be: one five symbols early,
	// and one five late.
	widestSkew = 11
	// AlignReach is how many symbols past the training [Survey.Align] reads.
	AlignReach = widestSkew
	// linearStep is the largest error in a delay that one step of the fit removes.
	linearStep = 0.1
	// longestStep keeps a step of the fit from overshooting.
	longestStep = 0.4
	// Less than harmlessSkew is not corrected.
	harmlessSkew = 0.004
	// Less than notableSkew is not named, and less than suspectSkew not looked into.
	notableSkew = 0.03
	suspectSkew = notableSkew / 3
	// Echoes are looked for from shortly before a symbol until long after it.
	earliestEcho = -4
	longestEcho  = 24
)

const (
	// convincingLogLikelihood is an advantage that chance does not give.
	convincingLogLikelihood = 20
	// suggestiveLogLikelihood is one that is worth another look.
	suggestiveLogLikelihood = 4
)

// alignment measures the delay of each antenna at both ends, and the echoes that
// no delay explains.
type alignment struct {
	fit    *headFit
	shares *Shares
	copies [2]*headerCopy
	// scores holds each keyed antenna's correlation at each receive antenna.
	scores [2][][2*widestSkew + 1]float64

	rx, tx, noise *Offsets
	spill         Impurity
	// The frame at hand's echoes, which count only if it proves whole.
	echo        float64
	echoMatters bool
}

func newAlignment(config Config) alignment {
	// What is expected before any frame: of the skew left after whole symbols, and of the noises' logarithms.
	const fractionalSkew, widestNoise = 0.5, 10
	nt, nr := config.Layout.NT, config.Antennas
	a := alignment{
		fit: newHeadFit(config), shares: NewShares(nt, nr, 2*linearStep),
		rx: NewOffsets(nr, fractionalSkew), tx: NewOffsets(nt, widestSkew), noise: NewOffsets(nr, widestNoise),
	}
	for k := range a.scores {
		a.scores[k] = make([][2*widestSkew + 1]float64, nr)
	}
	return a
}

// Align sets Skew and Weights from a frame's symbols up to its payload, and
// [AlignReach] more. The frame then starts shift symbols later. Until the result
// is settled, the caller should sample the frame afresh and call again.
func (s *Survey) Align(f Frame) (shift float64, settled bool) {
	a := &s.alignment
	skew := make([]float64, s.config.Antennas)
	copy(skew, s.Skew)
	a.copies = [2]*headerCopy{newHeaderCopy(f.Head, 0), newHeaderCopy(f.Head, 1)}
	keyed, aligned := a.findWholeSymbols(f, skew)
	if settled = aligned && a.findFractions(f, keyed, skew); !settled {
		shift = middle(skew)
		for i := range skew {
			skew[i] = max(-widestSkew, min(widestSkew, skew[i]-shift))
		}
		a.rx.restart(skew)
		s.Skew = skew
		return shift, false
	}
	a.rx.Add(skew, a.shares.RXWeights)
	if s.Skew = nil; a.rx.Differ(harmlessSkew) {
		s.Skew = a.rx.Mean
	}
	a.measureEchoes(f.Carrier)
	s.Weights = a.weigh()
	return 0, true
}

// findWholeSymbols places the header's copies to a symbol. It adds to skew, or
// else returns the delays of the two keyed antennas.
func (a *alignment) findWholeSymbols(f Frame, skew []float64) (keyed [2]float64, aligned bool) {
	var strength [2]float64
	for k, scores := range a.scores {
		for i, lane := range f.Symbols {
			for at := range scores[i] {
				scores[i][at], _ = a.copies[k].correlate(lane, at-widestSkew)
			}
			strength[k] += slices.Max(scores[i][:])
		}
	}
	// The receive antennas are aligned on one keyed antenna, the anchor. The other one
	// may come earlier or later, by the same time at all of them.
	anchor := 0
	if strength[1] > strength[0] {
		anchor = 1
	}
	if a.onTime(1-anchor) > a.onTime(anchor)+convincingLogLikelihood {
		anchor = 1 - anchor
	}
	lag, most := 0, a.bestLags(anchor, 0, nil)+convincingLogLikelihood
	for apart := -widestSkew; apart <= widestSkew && a.fit.config.Layout.NT > 1; apart++ {
		if score := a.bestLags(anchor, apart, nil); score > most {
			lag, most = apart, score
		}
	}
	before := slices.Clone(skew)
	a.bestLags(anchor, lag, skew)
	keyed[1-anchor] = float64(lag)
	return keyed, slices.Equal(skew, before)
}

// onTime is a keyed antenna's score as the frame was sampled.
func (a *alignment) onTime(keyed int) (sum float64) {
	for i := range a.scores[keyed] {
		sum += a.scores[keyed][i][widestSkew]
	}
	return sum
}

// bestLags returns the score if each receive antenna takes its best lag, and one
// keyed antenna comes apart symbols after the anchor. It adds to skew those lags
// that are far better than none.
func (a *alignment) bestLags(anchor, apart int, skew []float64) (total float64) {
	for i := range a.scores[anchor] {
		score := func(lag int) float64 {
			sum := a.scores[anchor][i][widestSkew+lag]
			if other := widestSkew + lag + apart; other >= 0 && other <= 2*widestSkew {
				sum += a.scores[1-anchor][i][other]
			}
			return sum
		}
		best, most := 0, score(0)
		for lag := -widestSkew; lag <= widestSkew; lag++ {
			if score(lag) > most {
				best, most = lag, score(lag)
			}
		}
		total += most
		// Half a symbol of delay shares the score between two lags. Two lags also hold more noise.
		const farBetter, convincingPair = 4, 1.3 * convincingLogLikelihood
		pair := most + max(score(max(best-1, -widestSkew)), score(min(best+1, widestSkew)))
		if skew != nil && pair > farBetter*score(0) && (most > convincingLogLikelihood || pair > convincingPair) {
			skew[i] += float64(best)
		}
	}
	return total
}

// findFractions fits the delays of the transmit antennas, and adds those of the
// receive antennas to skew. It reports whether these were small enough to be exact.
func (a *alignment) findFractions(f Frame, keyed [2]float64, skew []float64) (exact bool) {
	// Only the first steps look for whole symbols of delay.
	const mostSteps, slippingSteps = 10, 3
	fit, shares, last := a.fit, a.shares, len(a.fit.delays)-1
	fit.begin(f)
	for n := range fit.delays {
		switch {
		case n == 0 || n == last:
			fit.delay(n, keyed[min(n, 1)])
		case a.tx.Differ(notableSkew):
			fit.delay(n, keyed[0]+math.Round(a.tx.Mean[n]-a.tx.Mean[0]))
		default:
			fit.delay(n, 0)
		}
	}
	rough := func(step, weight float64) bool {
		return math.Abs(step) > linearStep && step*step*weight > convincingLogLikelihood
	}
	limited := func(step float64) float64 { return max(-longestStep, min(longestStep, step)) }
	for step, moving := 0, true; moving && step < mostSteps; step++ {
		moving = false
		fit.fitGains()
		for n := 1; n < last && step < slippingSteps; n++ {
			moving = fit.slip(n) || moving
		}
		if moving {
			continue
		}
		fit.measureDelays(shares)
		common := weightedMean(shares.TX, shares.TXWeights)
		for n, late := range shares.TX {
			// A difference that is in doubt may belong to the receive antennas, so it is left out.
			if len(skew) > 1 && last > 0 && (late-common)*(late-common)*shares.TXWeights[n] < suggestiveLogLikelihood {
				late = common
			}
			if rough(late, sum(shares.PathWeights[n])) {
				fit.delay(n, fit.delays[n]+limited(late))
				moving = true
			}
		}
	}
	fit.explainDelays(shares)
	a.preferReceiveSkew()
	exact = true
	for i, late := range shares.RX {
		skew[i] += limited(late)
		exact = exact && !rough(late, shares.RXWeights[i])
	}
	return exact
}

// preferReceiveSkew lays all delays on the receive antennas, where they can be
// corrected, unless the transmit antennas are seen to differ. Over cables, a
// receive antenna hears one transmit antenna, and nothing tells the ends apart.
func (a *alignment) preferReceiveSkew() {
	shares, delays := a.shares, slices.Clone(a.fit.delays)
	for n := range delays {
		delays[n] += shares.TX[n]
	}
	var evidence float64
	common := weightedMean(delays, shares.TXWeights)
	for n, delay := range delays {
		evidence += (delay - common) * (delay - common) * shares.TXWeights[n]
	}
	if evidence > convincingLogLikelihood+float64(len(delays)) || a.tx.Differ(suspectSkew) {
		return
	}
	shares.fitReceivers(a.fit.delays)
	shares.centreReceivers()
}

// measureEchoes looks for the header at other lags of what the delays leave.
func (a *alignment) measureEchoes(carrier float64) {
	const (
		beyondChance = 7 // a score that noise reaches once in a thousand times
		// Echoes matter if those of both copies, over an antenna's noise, add up to this
		// much on average, or to twice as much at one antenna.
		notable = 0.3
	)
	var echoes, direct, worst float64 // over the noise
	for i, residual := range a.fit.residual {
		before := echoes
		for k, header := range a.copies {
			for lag := earliestEcho; lag <= longestEcho; lag++ {
				if score, power := header.correlate(residual, lag); score > beyondChance {
					echoes += power / a.fit.noise[i]
				}
			}
			direct += dsp.Norm(a.fit.stretches[k].gains[i]) / a.fit.noise[i]
		}
		worst = max(worst, echoes-before)
	}
	// A carrier offset moves the signal off the matched filter, which spreads it too.
	cycles := carrier / (2 * math.Pi)
	a.echo = min(1, echoes/direct)
	byCarrier := 2 * cycles * cycles
	a.echoMatters = a.echo > leastImpurity+byCarrier && (echoes > notable*float64(len(a.fit.residual)) || worst > 2*notable)
}

// weigh returns amplitudes that make the antennas' noise alike, if it is far from that.
func (a *alignment) weigh() []float32 {
	logs, freedom := make([]float64, len(a.fit.noise)), make([]float64, len(a.fit.noise))
	for i, noise := range a.fit.noise {
		if logs[i] = math.Log(noise); noise > math.SmallestNonzeroFloat64 { // not a channel of zeros
			freedom[i] = float64(a.fit.end) / 2
		}
	}
	a.noise.Add(logs, freedom)
	_, noisiest, least := a.noise.Spread()
	const harmlessRatio = 1.5
	if least < math.Log(harmlessRatio) {
		return nil
	}
	weights := make([]float32, len(logs))
	for i, mean := range a.noise.Mean {
		weights[i] = float32(math.Exp((a.noise.Mean[noisiest] - mean) / 2))
	}
	return weights
}

// keep pools what the frame at hand showed of the transmitter and the channel.
func (a *alignment) keep() {
	for n, delay := range a.fit.delays {
		a.shares.TX[n] += delay
	}
	a.tx.Add(a.shares.TX, a.shares.TXWeights)
	clear(a.shares.TXWeights)
	a.spill.Add(a.echoMatters, a.echo)
}

func (a *alignment) echoes(v *verdict) bool {
	v.suspect(a.echoMatters)
	return v.suspect(a.spill.found())
}

func (a *alignment) skewedTransmitter(v *verdict) bool {
	v.suspect(a.tx.Differ(suspectSkew))
	return a.tx.Differ(notableSkew)
}

func (a *alignment) nameTransmitSkew(v *verdict) {
	first, last, _ := a.tx.Spread()
	latest := a.tx.Mean[last]
	var delays []string
	for n, mean := range a.tx.Mean {
		// An antenna whose delay is not known to half a symbol is taken to be with the first.
		const unmeasured = 0.5 * 0.5
		if a.tx.Variance(n) > unmeasured {
			mean = a.tx.Mean[first]
		}
		delays = append(delays, fmt.Sprintf("%g", max(0, math.Round(100*(latest-mean))/100)))
	}
	v.name("tx_skew", "transmit antenna %d sends %.2f symbols after antenna %d, which no receiver can undo; start the channels together, "+
		"or delay the early ones at the transmitter, on top of any delay that they have, with --set tx_delay=%s",
		last, latest-a.tx.Mean[first], first, strings.Join(delays, ","))
}

func (a *alignment) nameReceiveSkew(v *verdict) {
	if first, last, least := a.rx.Spread(); least > notableSkew {
		v.corrected("rx_skew", "receive antenna %d is %.2f symbols behind antenna %d; "+
			"check that the channels start together, on one clock, and that their cables are alike", last, a.rx.Mean[last]-a.rx.Mean[first], first)
	}
}
