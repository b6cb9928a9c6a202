package faults

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/sm"
)

const (
	// weakShare is −15 dB beside the strongest antenna.
	weakShare = 0.03
	// An antenna that is weak is called silent if its own SNR is below silentSNR, 3 dB.
	silentSNR = 2
	// deafShare, −43 dB, leaves an antenna the last bits of a converter, whose errors
	// are no noise.
	deafShare = 5e-5
	// alikeAngle bounds 1 − cos² between two antennas' magnitudes over the frames.
	// Rayleigh fading gives 0.38, and a Rician K of 10 gives 0.09.
	alikeAngle = 0.12
	// confusable is the squared distance, over the noise, at which two symbols are
	// taken for each other once in forty times.
	confusable = 8
	// alikeShare bounds that distance by the one between two levels of an antenna,
	// so that a link which is merely weak is not blamed on its gains.
	alikeShare = 0.25
	// A channel counts as fading once this much of its power has moved to other paths
	// between two frames.
	fadedShare = 0.25
	// A few frames show a channel that stands still, but fading needs many.
	steadyFrames = 4
	fadingFrames = 24
	// leastNoise, beside the signal, keeps the SNR of a noiseless link finite.
	leastNoise = 1e-6
)

// Paths judges the power of each path: it finds antennas that are silent or weak,
// and transmit antennas that an energy detector cannot tell apart.
type Paths struct {
	// levels holds each transmit antenna's amplitudes, ascending. It is nil unless they
	// are all that tells symbols apart, with one antenna on at a time.
	levels [][]float64

	// The frame at hand: the mean |h|² and the noise at each receive antenna.
	received, noise []float64

	// Means over frames, which count alike whatever their strength. Each antenna has its
	// share of the frame's power, and of the sum of the receive antennas' SNRs.
	tx, rx, txSNR, rxSNR []Average
	overlap              [][]Average // Σ |h|·|h'| over the noise, as a share of that sum
	snr                  Average     // the logarithm of that sum
	shares               [][]float64 // of the frame before
	frames               int
	fading               bool
}

// NewPaths returns a judge for nr receive antennas.
func NewPaths(alphabet sm.Alphabet, nr int) *Paths {
	nt := alphabet.NT
	return &Paths{
		levels: antennaLevels(alphabet), received: make([]float64, nr), noise: make([]float64, nr),
		tx: make([]Average, nt), txSNR: make([]Average, nt), rx: make([]Average, nr), rxSNR: make([]Average, nr),
		overlap: dsp.Lanes[Average](nt, nt), shares: dsp.Lanes[float64](nt, nr),
	}
}

func antennaLevels(alphabet sm.Alphabet) [][]float64 {
	if alphabet.Codebook == nil && sm.Kind(alphabet.Points) != "PAM" {
		return nil
	}
	levels := make([][]float64, alphabet.NT)
	for _, word := range alphabet.Table() {
		n, size, alone := soleSender(word)
		if !alone || word[n] != complex(size, 0) {
			return nil
		}
		levels[n] = append(levels[n], size)
	}
	for n := range levels {
		slices.Sort(levels[n])
		levels[n] = slices.Compact(levels[n])
	}
	return levels
}

// soleSender returns the antenna that sends a word and its magnitude, unless several do.
func soleSender(word []complex128) (antenna int, size float64, alone bool) {
	on := func(x complex128) bool { return x != 0 }
	antenna = max(0, slices.IndexFunc(word, on))
	return antenna, cmplx.Abs(word[antenna]), !slices.ContainsFunc(word[antenna+1:], on)
}

// Add takes in a frame's |h|², with a row for each transmit antenna, and the noise at
// each receive antenna. It reports whether those made sense.
func (p *Paths) Add(power [][]float64, noise []float64) bool {
	var total, totalSNR float64
	for i := range p.received {
		p.received[i] = 0
		for n := range p.tx {
			p.received[i] += max(0, power[n][i]) / float64(len(p.tx))
		}
		p.noise[i] = max(noise[i], leastNoise*p.received[i], math.SmallestNonzeroFloat64)
		total, totalSNR = total+p.received[i], totalSNR+p.received[i]/p.noise[i]
	}
	if !(total > 0 && totalSNR > 0 && finite(total)) {
		return false
	}
	p.snr.Add(math.Log(totalSNR))
	for i, received := range p.received {
		p.rx[i].Add(received / total)
		p.rxSNR[i].Add(received / p.noise[i] / totalSNR)
	}
	var change float64
	for n, shares := range p.shares {
		var snr float64
		for i, before := range shares {
			shares[i] = power[n][i] / total / float64(len(p.tx))
			change, snr = change+math.Abs(shares[i]-before), snr+power[n][i]/p.noise[i]
		}
		p.tx[n].Add(sum(power[n]) / total)
		p.txSNR[n].Add(snr / totalSNR / float64(len(shares)))
		for m := range n + 1 {
			var overlap float64
			for i, noise := range p.noise {
				overlap += math.Sqrt(max(0, power[n][i])) * math.Sqrt(max(0, power[m][i])) / noise
			}
			p.overlap[n][m].Add(overlap / totalSNR)
		}
	}
	p.fading = p.fading || p.frames > 0 && change > fadedShare
	p.frames++
	return true
}

// Faults names what the frames so far show.
func (p *Paths) Faults() []Fault {
	var v verdict
	p.name(&v)
	return v.faults
}

// weakAmong returns the antennas whose mean share is far below the strongest one's.
func weakAmong(shares []Average) (indices []int) {
	var strongest float64
	for k := range shares {
		strongest = max(strongest, shares[k].Mean())
	}
	for k := range shares {
		if shares[k].Mean() < weakShare*strongest {
			indices = append(indices, k)
		}
	}
	return indices
}

// name reports whether an antenna is silent or weak.
func (p *Paths) name(v *verdict) bool {
	// Low gain alone, which lowers the noise as well, does no harm.
	weakTX, drowned := weakAmong(p.tx), weakAmong(p.rxSNR)
	weakRX := slices.DeleteFunc(weakAmong(p.rx), func(i int) bool { return !slices.Contains(drowned, i) && p.rx[i].Mean() > deafShare })
	weak := len(weakTX)+len(weakRX) > 0
	first, second, alike := p.alikePair()
	for n := range p.tx { // a cable may come loose at any time
		v.suspect(sum(p.shares[n])*float64(len(p.tx)) < weakShare)
	}
	for _, received := range p.received {
		v.suspect(received < weakShare*slices.Max(p.received)/float64(len(p.received)))
	}
	if !v.suspect(weak || alike) || p.frames < steadyFrames || p.fading && p.frames < fadingFrames {
		return weak
	}
	silentTX, faintTX := p.splitSilent(weakTX, p.tx, p.txSNR)
	silentRX, faintRX := p.splitSilent(weakRX, p.rx, p.rxSNR)
	const cure, faint = "check the cable, the port and the gain", "is over 15 dB weaker than the strongest antenna's"
	if silentTX != nil {
		v.name("silent_tx", "next to nothing arrives from %s; %s, and that the transmitter has %d channels", antennas("transmit", silentTX), cure, len(p.tx))
	}
	if silentRX != nil {
		v.name("silent_rx", "next to nothing arrives at %s; %s", antennas("receive", silentRX), cure)
	}
	if faintTX != nil {
		v.name("weak_tx", "the signal from %s %s; unless that is meant, %s", antennas("transmit", faintTX), faint, cure)
	}
	if faintRX != nil {
		v.name("weak_rx", "the signal at %s %s; unless that is meant, %s", antennas("receive", faintRX), faint, cure)
	}
	if alike && !weak {
		v.symptom("alike_gains", "transmit antennas %d and %d arrive with magnitudes so alike that energy detection confuses them, "+
			"as with a line of sight or a splitter; let the receiver tilt their powers with precoders=power-4, move the antennas, "+
			"give the paths unequal losses, or use detector=c-ml", first, second)
	}
	return weak
}

// splitSilent divides weak antennas into those that are lost in the noise, or in the
// errors of converter and receiver, and those that still carry a signal.
func (p *Paths) splitSilent(weak []int, shares, snrShares []Average) (silent, faint []int) {
	for _, k := range weak {
		if snrShares[k].Mean()*math.Exp(p.snr.Mean()) < silentSNR || shares[k].Mean() < deafShare {
			silent = append(silent, k)
		} else {
			faint = append(faint, k)
		}
	}
	return silent, faint
}

// alikePair finds two transmit antennas whose magnitudes keep one proportion, such
// that a level of one looks like a level of the other.
func (p *Paths) alikePair() (first, second int, found bool) {
	snr := math.Exp(p.snr.Mean())
	for n := range p.levels {
		for m := range n {
			own, other, both := p.overlap[n][n].Mean(), p.overlap[m][m].Mean(), p.overlap[n][m].Mean()
			if both*both <= (1-alikeAngle)*own*other {
				continue
			}
			near := min(confusable/snr, alikeShare*min(own*squaredStep(p.levels[n]), other*squaredStep(p.levels[m])))
			for _, a := range p.levels[n] {
				for _, b := range p.levels[m] {
					if a*b > 0 && a*a*own+b*b*other-2*a*b*both < near {
						return m, n, true
					}
				}
			}
		}
	}
	return 0, 0, false
}

// squaredStep is the least squared distance between two levels, or the square of a lone one.
func squaredStep(levels []float64) float64 {
	if len(levels) == 0 {
		return 0
	}
	step := slices.Max(levels)
	for k, level := range levels[1:] {
		step = min(step, level-levels[k])
	}
	return step * step
}
