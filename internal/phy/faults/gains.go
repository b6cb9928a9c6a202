package faults

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

const (
	// silentShare is −15 dB beside the strongest antenna.
	silentShare = 0.03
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
	// A few frames show a channel that stands still, but fading needs many.
	steadyFrames = 4
	fadingFrames = 24
)

// gains judges the power of each path, from energies alone.
type gains struct {
	config Config
	// sizes are the distinct magnitudes of the points, ascending.
	sizes []float64

	// The frame at hand: |h|² for each entry of the layout's Trained, and the noise
	// and signal at each receive antenna.
	power           [][]float64
	noise, received []float64

	// Means over frames, which count alike whatever their strength.
	tx, rx, rxSNR []Average
	overlap       [][]Average // Σ |h|·|h'| over the noise, as a share of the frame's
	snr           Average     // its logarithm
	shares        [][]float64 // of the frame before
	frames        int
	fading        bool
}

func newGains(config Config) gains {
	nt, nr := config.Layout.NT, config.Antennas
	g := gains{
		config: config, power: dsp.Lanes[float64](len(config.Layout.Trained), nr), noise: make([]float64, nr), received: make([]float64, nr),
		tx: make([]Average, nt), rx: make([]Average, nr), rxSNR: make([]Average, nr),
		overlap: dsp.Lanes[Average](nt, nt), shares: dsp.Lanes[float64](nt, nr),
	}
	for _, p := range config.Layout.Points {
		g.sizes = append(g.sizes, math.Round(1e6*cmplx.Abs(p))/1e6)
	}
	slices.Sort(g.sizes)
	g.sizes = slices.Compact(g.sizes)
	return g
}

// measure reports whether the frame's powers made sense.
func (g *gains) measure(f Frame) bool {
	l := g.config.Layout
	var total, totalSNR float64
	for i, lane := range f.Symbols {
		var energy, count float64
		for k := range f.Head.Len() {
			silent := vote(!f.Head[frame.Sender(k)][k])
			energy, count = energy+silent*dsp.Norm(complex128(lane[k])), count+silent
		}
		noise := energy / count
		g.received[i] = 0
		for entry, power := range g.power {
			training := dsp.TotalEnergy(lane[l.TrainingStart(entry):][:len(l.Training)]) / float64(len(l.Training))
			if power[i] = (training - noise) / (frame.On * frame.On); entry < l.NT {
				g.received[i] += max(0, power[i]) / float64(l.NT) // symbols that spill count as noise
			}
		}
		g.noise[i] = max(noise, 1e-6*g.received[i], math.SmallestNonzeroFloat64)
		total, totalSNR = total+g.received[i], totalSNR+g.received[i]/g.noise[i]
	}
	if !(total > 0 && totalSNR > 0 && finite(total)) {
		return false
	}
	g.pool(total, totalSNR)
	return true
}

func (g *gains) pool(total, totalSNR float64) {
	g.snr.Add(math.Log(totalSNR))
	for i, received := range g.received {
		g.rx[i].Add(received / total)
		g.rxSNR[i].Add(received / g.noise[i] / totalSNR)
	}
	var change float64
	for n, shares := range g.shares {
		g.tx[n].Add(sum(g.power[n]) / total)
		for i, before := range shares {
			shares[i] = g.power[n][i] / total / float64(len(g.tx))
			change += math.Abs(shares[i] - before)
		}
		for m := range n + 1 {
			var overlap float64
			for i, noise := range g.noise {
				overlap += math.Sqrt(max(0, g.power[n][i])) * math.Sqrt(max(0, g.power[m][i])) / noise
			}
			g.overlap[n][m].Add(overlap / totalSNR)
		}
	}
	g.fading = g.fading || g.frames > 0 && change > 0.25
	g.frames++
}

// name reports whether an antenna is silent.
func (g *gains) name(v *verdict) bool {
	weak := func(shares []Average) (indices []int) {
		var strongest float64
		for k := range shares {
			strongest = max(strongest, shares[k].Mean())
		}
		for k := range shares {
			if shares[k].Mean() < silentShare*strongest {
				indices = append(indices, k)
			}
		}
		return indices
	}
	// Low gain alone, which lowers the noise as well, does no harm.
	silentTX, drowned := weak(g.tx), weak(g.rxSNR)
	silentRX := slices.DeleteFunc(weak(g.rx), func(i int) bool { return !slices.Contains(drowned, i) && g.rx[i].Mean() > deafShare })
	silent := silentTX != nil || len(silentRX) > 0
	first, second, alike := g.alikePair()
	for n := range g.tx { // a cable may come loose at any time
		v.suspect(sum(g.shares[n])*float64(len(g.tx)) < silentShare)
	}
	for _, received := range g.received {
		v.suspect(received < silentShare*slices.Max(g.received)/float64(len(g.received)))
	}
	if !v.suspect(silent || alike) || g.frames < steadyFrames || g.fading && g.frames < fadingFrames {
		return silent
	}
	if silentTX != nil {
		v.name("silent_tx", "next to nothing arrives from %s; check the cable, the port and the gain, and that the transmitter has %d channels",
			antennas("transmit", silentTX), len(g.tx))
	}
	if len(silentRX) > 0 {
		v.name("silent_rx", "next to nothing arrives at %s; check the cable, the port and the gain", antennas("receive", silentRX))
	}
	if alike && !silent {
		v.symptom("alike_gains", "transmit antennas %d and %d arrive with magnitudes so alike that energy detection confuses them, "+
			"as with a line of sight or a splitter; move the antennas, give the paths unequal losses, or use detector=c-ml", first, second)
	}
	return silent
}

// alikePair finds two transmit antennas whose magnitudes keep one proportion, such
// that a level of one looks like a level of the other.
func (g *gains) alikePair() (first, second int, found bool) {
	l := g.config.Layout
	if sm.Kind(l.Points) != "PAM" || l.Generalised() { // no work for an energy detector, or not by single antennas
		return 0, 0, false
	}
	snr, step := math.Exp(g.snr.Mean()), slices.Max(g.sizes)
	for k, size := range g.sizes[1:] {
		step = min(step, size-g.sizes[k])
	}
	for n := range len(l.Patterns) {
		for m := range n {
			own, other, both := g.overlap[n][n].Mean(), g.overlap[m][m].Mean(), g.overlap[n][m].Mean()
			if both*both <= (1-alikeAngle)*own*other {
				continue
			}
			near := min(confusable/snr, alikeShare*step*step*min(own, other))
			for _, a := range g.sizes {
				for _, b := range g.sizes {
					if a*b > 0 && a*a*own+b*b*other-2*a*b*both < near {
						return m, n, true
					}
				}
			}
		}
	}
	return 0, 0, false
}

// notableCompression is the share by which the payload's energy must exceed what
// the training predicts.
const notableCompression = 0.04

// compression compares the payload's energy with that of the known symbols. These
// are near the highest amplitude, so clipping takes most from them.
func (g *gains) compression(f Frame) float64 {
	l := g.config.Layout
	var payload, expected float64
	for i, lane := range f.Symbols {
		payload += dsp.TotalEnergy(lane[l.PayloadStart():l.TrailerStart()])/float64(l.PayloadSymbols) - g.noise[i]
		for pattern := range l.Patterns {
			entry, trained := l.PatternTraining(pattern)
			if !trained {
				return math.NaN()
			}
			expected += g.keyedPower(f, entry, i) / float64(len(l.Patterns))
		}
	}
	excess := max(-1, min(1, 2*(payload-expected)/(payload+expected)))
	// Data that is not random may have any energy, but still fits the alphabet.
	if excess > notableCompression && g.fitsAlphabet(f) {
		return 0
	}
	return excess
}

// keyedPower is a path's power over all its known symbols before the payload. How
// much I and Q clip depends on the phase, of which training alone sees too little.
func (g *gains) keyedPower(f Frame, entry, i int) float64 {
	count := float64(len(g.config.Layout.Training))
	total := count * g.power[entry][i]
	for a, chips := range f.Head {
		for k, on := range chips {
			if on && g.config.Layout.Antenna(a) == entry {
				total, count = total+(dsp.Norm(complex128(f.Symbols[i][k]))-g.noise[i])/(frame.On*frame.On), count+1
			}
		}
	}
	return total / count
}

// fitsAlphabet reports whether noise explains how far the payload's magnitudes
// are from the nearest symbol's.
func (g *gains) fitsAlphabet(f Frame) bool {
	l := g.config.Layout
	count, nr := min(l.PayloadSymbols, 128), len(f.Symbols)
	gains, received := dsp.Lanes[float64](len(l.Patterns), nr), make([]float64, nr)
	for pattern := range gains {
		entry, _ := l.PatternTraining(pattern)
		for i, power := range g.power[entry] {
			gains[pattern][i] = math.Sqrt(max(0, power) / g.noise[i])
		}
	}
	var misfit float64
	for k := range count {
		for i, lane := range f.Symbols {
			received[i] = math.Sqrt(dsp.Norm(complex128(lane[l.PayloadStart()+k])) / g.noise[i])
		}
		least := math.Inf(1)
		for _, gain := range gains {
			along, power := dot(received, gain), dot(gain, gain)
			for _, size := range g.sizes {
				least = min(least, size*(size*power-2*along))
			}
		}
		misfit += dot(received, received) + least
	}
	return misfit < 1.3*float64(count*nr)/2
}

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

func (s *Survey) clipped(v *verdict) bool {
	// Chance moves a frame's mean energy by about this much.
	c, chance := &s.compression, 1/math.Sqrt(float64(s.config.Layout.PayloadSymbols))
	return v.suspect(c.Mean() > notableCompression) && c.Frames() > steadyFrames && c.Mean() > 5*c.StandardError(chance)
}
