package faults

import (
	"iter"
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	// pulseReach is how many symbols of the pulse are modelled on either side.
	pulseReach = 6
	// longestStretch is the most training symbols that share a gain.
	longestStretch = 40
	// faintWave is the energy of a tenth of a known symbol. Less is too faint to fit.
	faintWave = 0.2
	// roundingShare, beside the signal, keeps the weights of a noiseless link finite.
	roundingShare = 1e-7
	// modelError is what the fit can miss of a strong path, and lay on an absent one.
	modelError = 1e-3
)

// stretch is a run of known symbols from one transmit antenna.
type stretch struct {
	antenna, start int
	symbols        []complex64
	// wave is how they look at the antenna's delay, and at is the symbol where it begins.
	// slope is how wave changes with the delay, less what a change of gain would mimic.
	wave, slope []complex64
	at          int
	buffer      []complex64
	gains       []complex128 // at each receive antenna
}

// headFit explains a frame's preamble, header and training by a delay for each
// transmit antenna, and a gain for each stretch at each receive antenna. Short
// stretches keep a turning phase from spoiling the fit.
type headFit struct {
	config    Config
	stretches []stretch
	// offsets stand for what is left of the DC offset and the LO leakage.
	offsets [2]stretch
	delays  []float64
	// residual holds what is unexplained up to end, then zeros. For each receive antenna,
	// noise is its variance, and doubt is that plus the fit's own error.
	residual     [][]complex64
	noise, doubt []float64
	end          int
	slope        []complex64 // working memory, all zeros
}

func newHeadFit(config Config) *headFit {
	longest := config.Layout.PayloadStart() + frame.ExtensionLength + longestEcho
	h := &headFit{
		config: config, delays: make([]float64, config.Layout.NT), noise: make([]float64, config.Antennas),
		doubt: make([]float64, config.Antennas), residual: dsp.Lanes[complex64](config.Antennas, longest), slope: make([]complex64, longest),
	}
	for i := range h.offsets {
		h.offsets[i] = stretch{buffer: make([]complex64, longest), gains: make([]complex128, config.Antennas)}
	}
	return h
}

// begin starts on a frame, with nothing explained.
func (h *headFit) begin(f Frame) {
	l := h.config.Layout
	// A late antenna sends unknown symbols into the end of the training.
	h.end = l.TrainingStart(l.NT) - pulseReach
	for i, lane := range h.residual {
		clear(lane[copy(lane, f.Symbols[i][:h.end]):])
	}
	for i, step := range []float64{0, -f.Carrier} {
		s := &h.offsets[i]
		s.wave = s.buffer[:h.end]
		dsp.Phasor(s.wave, step, 0)
		clear(s.gains)
	}
	h.stretches = h.stretches[:0]
	for start := 0; start < f.Head.Len(); start += frame.Burst {
		a := frame.Sender(start)
		s := h.addStretch(l.Antenna(a), start)
		for _, on := range f.Head[a][start : start+frame.Burst] {
			s.symbols = append(s.symbols, complex(float32(frame.On*vote(on)), 0))
		}
	}
	for n := range l.NT {
		pieces := (len(l.Training) + longestStretch - 1) / longestStretch
		for piece := range pieces {
			from, to := piece*len(l.Training)/pieces, (piece+1)*len(l.Training)/pieces
			s := h.addStretch(n, l.TrainingStart(n)+from)
			s.symbols = append(s.symbols, l.Training[from:to]...)
		}
	}
}

// addStretch reuses the memory of an earlier frame's.
func (h *headFit) addStretch(antenna, start int) *stretch {
	h.stretches = slices.Grow(h.stretches, 1)[:len(h.stretches)+1]
	s := &h.stretches[len(h.stretches)-1]
	s.antenna, s.start, s.symbols, s.wave = antenna, start, s.symbols[:0], nil
	s.gains = append(s.gains[:0], make([]complex128, h.config.Antennas)...)
	return s
}

func raisedCosine(t, rolloff float64) float64 {
	sinc := func(t float64) float64 {
		if t == 0 {
			return 1
		}
		return math.Sin(math.Pi*t) / (math.Pi * t)
	}
	return sinc(t) * math.Pi / 4 * (sinc(rolloff*t+0.5) + sinc(rolloff*t-0.5))
}

// delay moves an antenna's stretches, which then explain nothing until refitted.
func (h *headFit) delay(antenna int, symbols float64) {
	const nudge = 1e-4
	h.delays[antenna] = symbols
	whole := math.Round(symbols)
	var pulse, slope [2*pulseReach + 1]complex64
	for j := range pulse {
		t := float64(j-pulseReach) - (symbols - whole)
		value := raisedCosine(t, h.config.Rolloff)
		pulse[j], slope[j] = complex(float32(value), 0), complex(float32((raisedCosine(t-nudge, h.config.Rolloff)-value)/nudge), 0)
	}
	for s := range h.sentBy(antenna) {
		h.withdraw(s)
		h.shape(s, int(whole), pulse[:], slope[:])
	}
}

func (h *headFit) sentBy(antenna int) iter.Seq[*stretch] {
	return func(yield func(*stretch) bool) {
		for k := range h.stretches {
			if s := &h.stretches[k]; s.antenna == antenna && !yield(s) {
				return
			}
		}
	}
}

func (h *headFit) withdraw(s *stretch) {
	for i, gain := range s.gains {
		dsp.AddScaled(h.under(s, i), s.wave, complex64(gain))
	}
	clear(s.gains)
}

// under returns the residual where a stretch lies.
func (h *headFit) under(s *stretch, antenna int) []complex64 {
	return h.residual[antenna][s.at:][:len(s.wave)]
}

func (h *headFit) shape(s *stretch, shift int, pulse, slope []complex64) {
	length := len(s.symbols) + 2*pulseReach
	s.buffer = append(s.buffer[:0], make([]complex64, 2*length)...)
	for j := range pulse {
		dsp.AddScaled(s.buffer[j:][:len(s.symbols)], s.symbols, pulse[j])
		dsp.AddScaled(s.buffer[length+j:][:len(s.symbols)], s.symbols, slope[j])
	}
	at := s.start + shift - pulseReach
	from := min(max(0, -at), length)
	to := max(from, min(length, h.end-at))
	s.at, s.wave, s.slope = min(max(at, 0), h.end), s.buffer[from:to], s.buffer[length+from:length+to]
	if h.config.Blind {
		for k, x := range s.wave {
			// Near zero, a magnitude cannot tell early from late.
			const nearZero = frame.On / 3
			size, change := cmplx.Abs(complex128(x)), 0.0
			if size > nearZero {
				change = real(dsp.MulConj(complex128(s.slope[k]), complex128(x))) / size
			}
			s.wave[k], s.slope[k] = complex(float32(size), 0), complex(float32(change), 0)
		}
	}
	dsp.AddScaled(s.slope, s.wave, complex64(-project(s.slope, s.wave)))
}

// project returns the multiple of wave that is most like x, or 0 for a faint wave.
func project(x, wave []complex64) complex128 {
	if energy := dsp.TotalEnergy(wave); energy > faintWave {
		return dsp.Times(1/energy, complex128(dsp.DotConj(x, wave)))
	}
	return 0
}

// fitGains fits each stretch in turn to what the others leave, until that settles.
func (h *headFit) fitGains() {
	// The fit has settled once a round explains under a hundredth of what is left.
	const mostRounds, settledShare = 16, 0.01
	for i, residual := range h.residual {
		for range mostRounds {
			var explained float64
			for _, stretches := range [][]stretch{h.stretches, h.offsets[:]} {
				for k := range stretches {
					explained += h.fitGain(&stretches[k], i)
				}
			}
			if explained < settledShare*dsp.TotalEnergy(residual) {
				break
			}
		}
	}
}

// fitGain returns about how much more the stretch then explains.
func (h *headFit) fitGain(s *stretch, i int) float64 {
	step := project(h.under(s, i), s.wave)
	dsp.AddScaled(h.under(s, i), s.wave, complex64(-step))
	s.gains[i] += step
	return dsp.Norm(step) * float64(len(s.wave))
}

// slip moves an antenna by the whole symbols that explain most, if that is clear.
func (h *headFit) slip(antenna int) (moved bool) {
	h.measureNoise()
	for s := range h.sentBy(antenna) {
		h.withdraw(s)
	}
	var explained [2*widestSkew + 1]float64 // at each shift
	for s := range h.sentBy(antenna) {
		for k := range explained {
			at := s.at + k - widestSkew
			from := max(0, -at)
			wave := s.wave[from:max(from, min(len(s.wave), h.end-at))]
			for i, residual := range h.residual {
				explained[k] += dsp.Norm(project(residual[at+from:][:len(wave)], wave)) * dsp.TotalEnergy(wave) / h.doubt[i]
			}
		}
	}
	best, most := 0, explained[widestSkew]+convincingLogLikelihood
	for k, energy := range explained {
		if shift := k - widestSkew; energy > most && math.Abs(h.delays[antenna]+float64(shift)) <= widestSkew {
			best, most = shift, energy
		}
	}
	if best != 0 {
		h.delay(antenna, h.delays[antenna]+float64(best))
	}
	for s := range h.sentBy(antenna) {
		for i := range h.residual {
			h.fitGain(s, i)
		}
	}
	return best != 0
}

func (h *headFit) measureNoise() {
	for i, residual := range h.residual {
		var strongest float64
		for k := range h.stretches {
			strongest = max(strongest, dsp.Norm(h.stretches[k].gains[i]))
		}
		h.noise[i] = dsp.TotalEnergy(residual)/float64(h.end-len(h.stretches)) + roundingShare*strongest + math.SmallestNonzeroFloat64
		h.doubt[i] = h.noise[i] + modelError*strongest
	}
}

// measureDelays finds by how much each path is later than the fit has it.
func (h *headFit) measureDelays(shares *Shares) {
	h.measureNoise()
	dimensions := 2.0 // that the residual's noise is spread over
	if h.config.Blind {
		dimensions = 1
	}
	for n := range h.delays {
		for i, residual := range h.residual {
			// Where two stretches meet, their slopes cancel.
			from, to := h.end, 0
			for s := range h.sentBy(n) {
				dsp.AddScaled(h.slope[s.at:][:len(s.slope)], s.slope, complex64(s.gains[i]))
				from, to = min(from, s.at), max(to, s.at+len(s.slope))
			}
			slope := h.slope[from:to]
			energy := dsp.TotalEnergy(slope)
			shares.Set(n, i, float64(real(dsp.DotConj(slope, residual[from:])))/energy, dimensions*energy/h.doubt[i])
			clear(slope)
		}
	}
	shares.Split()
}

// explainDelays takes small delays out of the residual.
func (h *headFit) explainDelays(shares *Shares) {
	for k := range h.stretches {
		s := &h.stretches[k]
		for i, gain := range s.gains {
			dsp.AddScaled(h.under(s, i), s.slope, complex64(dsp.Times(-shares.TX[s.antenna]-shares.RX[i], gain)))
		}
	}
	h.measureNoise()
}
