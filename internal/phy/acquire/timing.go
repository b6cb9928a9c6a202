package acquire

import (
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
	"github.com/smflow/smflow/internal/phy/frame"
)

const (
	maxTimingSteps = 6
	// settledStep, in symbols, leaves intersymbol interference below -60 dB.
	settledStep = 0.004
	// maxStep keeps a step within the pulse's linear range.
	maxStep = 0.3
)

// burst holds the weights that measure one antenna's turn in a pattern.
// Sampled ε symbols late, it reads gain·(chips + ε·slope).
type burst struct {
	gain, slope []complex64
	slopeEnergy float64
}

func newBurst(chips []bool, config Config) burst {
	slope := make([]float64, len(chips))
	slopeSum, count := map[bool]float64{}, map[bool]float64{} // by whether a chip is on
	for k, on := range chips {
		for j, otherOn := range chips {
			if otherOn {
				slope[k] += pulseSlope(k-j, config.Rolloff)
			}
		}
		slopeSum[on] += slope[k]
		count[on]++
	}
	b := burst{gain: make([]complex64, len(chips)), slope: make([]complex64, len(chips))}
	for k, on := range chips {
		if on {
			b.gain[k] = complex(float32(1/count[true]), 0)
		}
		// A magnitude has no sign, so a silent chip cannot tell early from late.
		if on || !config.Blind {
			// With its mean over the on chips and over the silent ones removed, the slope
			// responds to neither the gain nor a DC offset.
			w := slope[k] - slopeSum[on]/count[on]
			b.slope[k] = complex(float32(w), 0)
			b.slopeEnergy += w * w
		}
	}
	return b
}

// pulseSlope is the derivative of the raised-cosine pulse k symbols from its peak.
func pulseSlope(k int, rolloff float64) float64 {
	if k == 0 {
		return 0
	}
	t := float64(k)
	window := math.Pi / 4 // the limit where the denominator vanishes
	if d := 1 - 4*rolloff*rolloff*t*t; math.Abs(d) > 1e-9 {
		window = math.Cos(math.Pi*rolloff*t) / d
	}
	return math.Cos(math.Pi*t) / t * window
}

// timingError estimates by least squares how many symbols late the pattern at
// symbol from of clean was sampled. It is NaN for no signal.
func (s *Synchroniser) timingError(p *pattern, from int) float64 {
	var along, weight float64
	for n, b := range p.bursts {
		for _, lane := range s.clean {
			symbols := lane[from+n*frame.Burst:][:frame.Burst]
			gain := complex128(dsp.DotConj(symbols, b.gain))
			along += real(dsp.MulConj(complex128(dsp.DotConj(symbols, b.slope)), gain))
			weight += dsp.Norm(gain) * b.slopeEnergy
		}
	}
	return max(-maxStep, min(maxStep, along/weight))
}

// settle moves position to where the pattern at symbol from is sampled on
// time. prepare is called on each new sampling, to make clean from raw.
func (s *Synchroniser) settle(p *pattern, from int, position float64, prepare func()) (float64, bool) {
	for range maxTimingSteps {
		s.sample(from, from+p.length, position)
		prepare()
		late := s.timingError(p, from)
		if math.IsNaN(late) {
			return position, false
		}
		position -= late * float64(s.config.SPS)
		if math.Abs(late) < settledStep {
			break
		}
	}
	return position, true
}

// lockPreamble finds the timing, DC offset and carrier offset of the preamble
// near position.
func (s *Synchroniser) lockPreamble(position float64) (ok bool) {
	s.period, s.carrier = float64(s.config.SPS), 0
	s.start, ok = s.settle(s.preamble, 0, position, func() {
		if s.estimateDC(s.preamble, 0); !s.config.Blind {
			s.estimateCarrier()
		}
		s.correct(0, frame.PreambleLength)
	})
	return ok
}

// How much more than its reference a part of a frame may leave unexplained.
const (
	preambleRatio = 3
	// The trailer is half as long, so its fit varies more.
	trailerRatio = 4.5
	// smearedRatio multiplies those while echoes or skew spill symbols into their neighbours.
	smearedRatio = 4
)

// The trailer's slip is how many symbols later than expected it comes.
const (
	// slipVariance is the variance of its measurement where noise is as strong as the pattern.
	slipVariance = 0.075
	// poorestFit bounds that variance.
	poorestFit = 0.1
	// A whole frame slips by no more than the clocks allow, plus a margin in symbols and some standard deviations.
	slipMargin, slipDeviations = 0.02, 5
)

// findTrailer checks that the frame is whole, and sets period from the distance
// between preamble and trailer.
func (s *Synchroniser) findTrailer() bool {
	// Dropped samples spoil the fit of one part. The better of preamble and header is the
	// reference, which shows how well a part can fit at this noise.
	preamble := s.preamble.fit(s.amplitudes(0, frame.PreambleLength))
	header := s.header.fit(s.amplitudes(frame.PreambleLength, frame.HeadLength))
	tolerance, reference := 1.0, header
	if s.survey.Smeared() {
		tolerance = smearedRatio
	}
	if preamble.share > header.share {
		reference = preamble
	}
	if !preamble.asGood(reference, preambleRatio*tolerance) {
		s.Rejected.Damaged++
		return false
	}
	sps := float64(s.config.SPS)
	from, to := s.layout.TrailerStart(), s.layout.Length()
	expected := s.start + float64(from)*sps
	leeway := s.config.MaxDrift * float64(from) // in symbols
	position := expected
	if leeway > maxStep {
		reach := leeway*sps + 1
		at, _ := s.match(s.trailer, s.dc, int64(expected-reach), int64(expected+reach))
		position = float64(at)
	}
	position, ok := s.settle(s.trailer, from, position, func() {
		s.estimateDC(s.trailer, from)
		s.correct(from, to)
	})

	// The best fit shows the noise, and so the variance of the slip.
	trailer := s.trailer.fit(s.amplitudes(from, to))
	fit := max(reference.share, trailer.share)
	variance := slipVariance * max(0, 1-fit) / max(fit, poorestFit)
	slip := (position - expected) / sps
	whole := ok && math.Abs(slip) <= leeway+slipMargin+slipDeviations*math.Sqrt(variance) &&
		trailer.present(reference) && trailer.asGood(reference, trailerRatio*tolerance)
	switch {
	case whole:
	case s.in.Fill(int64(expected) + s.samples(frame.TrailerLength) + interp.After):
		s.Rejected.Damaged++
		return false
	default:
		s.Rejected.Truncated++
		return false
	}
	if leeway > 0 {
		// Where noise could explain the slip, trust the clocks instead.
		slip *= leeway * leeway / (leeway*leeway + variance)
		// Each estimate holds for the middle of its pattern.
		distance := float64(from + (frame.TrailerLength-frame.PreambleLength)/2)
		s.period = sps * (1 + slip/distance)
		s.start -= (s.period - sps) * (frame.PreambleLength - 1) / 2
	}
	return true
}

// asGood reports whether a part of a frame leaves no more unexplained than ratio
// times what the reference does, which noise all but never exceeds. A part that
// has faded is judged by the amount, and any other by the share.
func (f patternFit) asGood(reference patternFit, ratio float64) bool {
	// unavoidable is the share that clock offset and rounding leave, even without noise.
	const unavoidable = 0.004
	return 1-f.share <= ratio*(1-reference.share)*max(1, reference.variance/f.variance)+unavoidable
}

// present reports whether a part is there at all. It matters at a low SNR, where every fit
// is poor and asGood passes anything. It compares the two correlations by Fisher's z.
func (f patternFit) present(reference patternFit) bool {
	const (
		// Fits above this share all count as perfect.
		perfect = 0.95
		// fourDeviations is that many of the difference between the z of a trailer and of a preamble.
		fourDeviations = 0.9
	)
	z := func(share float64) float64 { return math.Atanh(math.Sqrt(max(0, min(share, perfect)))) }
	return z(f.share) >= z(reference.share)-fourDeviations
}
