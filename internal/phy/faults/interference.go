package faults

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
)

// The silence that a survey reads, in symbols before the preamble. It keeps clear
// of the pulses on both sides.
const (
	SilenceFrom = 46
	SilenceTo   = 12
)

// interferenceCure ends every finding of interference.
const interferenceCure = "switch off or shield its source, or move to another frequency"

// A score says how unlike noise a silence is. Noise scores 1 on average.
const (
	// One frame counts for at most highestScore, since missing samples can put anything into its silence.
	highestScore = 8
	// A frame above suspectScore asks for more surveys, and one above describingScore
	// is used to describe the interference.
	suspectScore    = 6
	describingScore = 4
	// Interference is named above a mean of notableScore.
	notableScore = 2.5
)

const (
	silenceLength = SilenceFrom - SilenceTo
	// tailShare, 35 dB below the signal, may be left in the silence by its own pulses.
	tailShare = 3e-4
)

// interference looks in the silence between frames for what noise does not do: last
// from one symbol to the next, or be the same at two antennas. Energies show that only
// of a signal that varies. A steady one shows in energies that vary less than noise's.
type interference struct {
	// The scores for those two signs, and the higher one of the latest frame.
	lasting, shared Average
	latest          float64
	// Of the frames that describe it.
	tone   Tone
	signal float64
}

// ownOffsets returns two waves at right angles that span the link's own DC offset and
// LO leakage. Taking them out of noise lowers its correlation over a symbol by lost.
func ownOffsets(length, sps int, carrier float64) (waves [][]complex64, lost complex128) {
	waves = dsp.Lanes[complex64](2, length)
	dsp.Phasor(waves[0], 0, 0)
	dsp.Phasor(waves[1], carrier/float64(sps), 0)
	dsp.AddScaled(waves[1], waves[0], complex64(-project(waves[1], waves[0])))
	for _, wave := range waves {
		if energy := dsp.TotalEnergy(wave); energy > faintWave {
			lost += dsp.Times(1/(silenceLength*energy), complex128(dsp.DotConj(wave[sps:], wave)))
		}
	}
	return waves, lost
}

// without fills dst with what the waves leave of src, and returns its energy.
func without(dst, src []complex64, waves [][]complex64) float64 {
	const onlyRounding = 1e-10
	copy(dst, src)
	for _, wave := range waves {
		dsp.AddScaled(dst, wave, complex64(-project(dst, wave)))
	}
	if dsp.TotalEnergy(dst) < onlyRounding*dsp.TotalEnergy(src) {
		clear(dst)
	}
	return dsp.TotalEnergy(dst)
}

// measure takes in a frame, with the power of its signal at each antenna.
func (m *interference) measure(f Frame, config Config, received []float64) {
	if f.Silence == nil {
		return
	}
	sps, length := config.SPS, len(f.Silence[0])
	own, lost := ownOffsets(length, sps, f.Carrier)
	quiet, energies := dsp.Lanes[complex64](len(f.Silence), length), make([]float64, len(f.Silence))
	var lasting complex128
	var shared, live, steady float64
	for i, lane := range quiet {
		energy, floor := without(lane, f.Silence[i], own), tailShare*max(0, received[i])
		if config.Blind {
			floor *= floor
			// The energies of noise have a variance of their squared mean.
			const steadyShare, floorMargin = 0.25, 10
			if squaredMean := dsp.Norm(project(f.Silence[i], own[0])); energy/float64(length)+floorMargin*floor < steadyShare*squaredMean {
				steady += 2 * highestScore // so that half of the antennas are enough
			}
		}
		energies[i] = energy + floor*float64(length) + math.SmallestNonzeroFloat64
		lasting += dsp.Times(1/energies[i], complex128(dsp.DotConj(lane[sps:], lane))+dsp.Times(energy, lost))
		if live += vote(energy > 0); i > 0 && energy > 0 {
			shared += dsp.Norm(complex128(dsp.DotConj(lane, quiet[i-1]))) / energies[i] / energies[i-1] / float64(len(quiet)-1)
		}
	}
	inTime, inSpace := min(highestScore, (silenceLength*dsp.Norm(lasting)+steady)/live), min(highestScore, silenceLength*shared)
	m.lasting.Add(inTime)
	m.shared.Add(inSpace)
	if m.latest = max(inTime, inSpace); m.latest > describingScore {
		const toneLag = 4 // symbols
		m.tone.Add(quiet, sps, toneLag)
		m.signal += sum(received)
	}
}

func (m *interference) name(v *verdict, config Config) (found bool) {
	most := max(m.lasting.Mean(), m.shared.Mean())
	v.suspect(m.latest > suspectScore)
	// A score of noise has a standard deviation of 1, and a long tail.
	byChance := 1 + 7/math.Sqrt(m.lasting.Frames())
	if !v.suspect(most > notableScore) || most < byChance || m.signal == 0 {
		return false
	}
	what := fmt.Sprintf("another signal is on the air between the frames, at %.0f dB of this one with the noise", decibels(m.tone.power/m.signal))
	if config.Blind {
		what = "between the frames there is more than noise: another signal, or a DC offset or LO leakage, which an envelope receiver cannot remove"
	} else if m.tone.Share() > 0.5 {
		what = fmt.Sprintf("a tone or narrow signal at %s is on the air between the frames, at %.0f dB of the signal",
			Hertz(m.tone.Cycles(config.SPS)*config.SymbolRate), decibels(m.tone.Share()*m.tone.power/m.signal))
	}
	v.name("interference", "%s; %s", what, interferenceCure)
	return true
}

// Tone finds a steady tone in stretches of samples, by how they resemble
// themselves some symbols later. Noise and data do not.
type Tone struct {
	// Sums of the power, and of the correlations at a lag, one sample more and one symbol more.
	power                    float64
	lagged, sample, bySymbol complex128
}

// Add takes in a stretch of all antennas, with their means removed.
func (t *Tone) Add(lanes [][]complex64, sps, lagSymbols int) {
	for _, lane := range lanes {
		at := func(lag int) complex128 {
			return dsp.Times(1/float64(len(lane)-lag), complex128(dsp.DotConj(lane[lag:], lane)))
		}
		if power := real(at(0)); finite(power) {
			lag := lagSymbols * sps
			t.power, t.lagged, t.sample, t.bySymbol = t.power+power, t.lagged+at(lag), t.sample+at(lag+1), t.bySymbol+at(lag+sps)
		}
	}
}

// Share is the tone's part of the power.
func (t *Tone) Share() float64 { return min(1, cmplx.Abs(t.lagged)/t.power) }

// Cycles is the tone's frequency in cycles a symbol.
func (t *Tone) Cycles(sps int) float64 {
	rough := cmplx.Phase(dsp.MulConj(t.sample, t.lagged)) * float64(sps)
	return (rough + math.Remainder(cmplx.Phase(dsp.MulConj(t.bySymbol, t.lagged))-rough, 2*math.Pi)) / (2 * math.Pi)
}

// Covering describes a tone that is strong enough to hide frames.
func (t *Tone) Covering(sps int, symbolRate float64) Fault {
	return Fault{Code: "interference", Text: fmt.Sprintf("a tone or narrow signal at %s holds about %.0f %% of the power in the band; %s",
		Hertz(t.Cycles(sps)*symbolRate), 100*t.Share(), interferenceCure)}
}

// Hertz writes a frequency to three digits.
func Hertz(f float64) string {
	for _, unit := range []struct {
		size float64
		name string
	}{{1e6, "MHz"}, {1e3, "kHz"}} {
		const roundsToOne = 0.9995
		if math.Abs(f) >= roundsToOne*unit.size {
			return fmt.Sprintf("%.3g %s", f/unit.size, unit.name)
		}
	}
	return fmt.Sprintf("%.3g Hz", f)
}
