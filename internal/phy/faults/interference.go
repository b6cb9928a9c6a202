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

// interference looks in the silence between frames for what noise does not do:
// last from one symbol to the next, or be the same at two antennas. Energies
// show those only of a signal that varies; a steady one makes them vary too little.
type interference struct {
	// These are 1 for noise. One frame counts for little, as a drop can put
	// anything into its silence.
	lasting, shared Average
	latest          float64
	tone            Tone
	signal          float64
}

func (m *interference) measure(f Frame, config Config, received []float64) {
	if f.Silence == nil {
		return
	}
	const symbols, mostForOneFrame = SilenceFrom - SilenceTo, 8
	sps, length := config.SPS, len(f.Silence[0])
	// DC offset and LO leakage are the link's own.
	own := dsp.Lanes[complex64](2, length)
	dsp.Phasor(own[0], 0, 0)
	dsp.Phasor(own[1], f.Carrier/float64(sps), 0)
	dsp.AddScaled(own[1], own[0], complex64(-project(own[1], own[0])))
	var lost complex128 // from the correlation of noise, with these taken out
	for _, wave := range own {
		if energy := dsp.TotalEnergy(wave); energy > 0.2 {
			lost += dsp.Times(1/(symbols*energy), complex128(dsp.DotConj(wave[sps:], wave)))
		}
	}
	quiet, energies := dsp.Lanes[complex64](len(f.Silence), length), make([]float64, len(f.Silence))
	var lasting complex128
	var shared, live, steady float64
	for i, lane := range quiet {
		copy(lane, f.Silence[i])
		for _, wave := range own {
			dsp.AddScaled(lane, wave, complex64(-project(lane, wave)))
		}
		energy := dsp.TotalEnergy(lane)
		if energy < 1e-10*dsp.TotalEnergy(f.Silence[i]) { // only rounding is left
			clear(lane)
			energy = 0
		}
		// What lies 35 dB below the signal may be its own tails.
		floor := 3e-4 * max(0, received[i])
		if config.Blind {
			floor *= floor
			// The energy of noise has a standard deviation as large as its mean.
			squaredMean := dsp.Norm(project(f.Silence[i], own[0]))
			steady += vote(energy/float64(length)+10*floor < squaredMean/4) * mostForOneFrame
		}
		energies[i] = energy + floor*float64(length) + math.SmallestNonzeroFloat64
		lasting += dsp.Times(1/energies[i], complex128(dsp.DotConj(lane[sps:], lane))+dsp.Times(energy, lost))
		if live += vote(energy > 0); i > 0 && energy > 0 {
			shared += dsp.Norm(complex128(dsp.DotConj(lane, quiet[i-1]))) / energies[i] / energies[i-1] / float64(len(quiet)-1)
		}
	}
	inTime, inSpace := min(mostForOneFrame, (symbols*dsp.Norm(lasting)+2*steady)/live), min(mostForOneFrame, symbols*shared)
	m.lasting.Add(inTime)
	m.shared.Add(inSpace)
	if m.latest = max(inTime, inSpace); m.latest > 4 {
		m.tone.Add(quiet, sps, 4)
		m.signal += sum(received)
	}
}

func (m *interference) name(v *verdict, config Config) (found bool) {
	most := max(m.lasting.Mean(), m.shared.Mean())
	v.suspect(m.latest > 6)
	if !v.suspect(most > 2.5) || most < 1+7/math.Sqrt(m.lasting.Frames()) || m.signal == 0 {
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
		if math.Abs(f) >= 0.9995*unit.size {
			return fmt.Sprintf("%.3g %s", f/unit.size, unit.name)
		}
	}
	return fmt.Sprintf("%.3g Hz", f)
}
