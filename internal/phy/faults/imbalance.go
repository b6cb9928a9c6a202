package faults

import (
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
)

// IQ imbalance turns r into r + β·conj(r), so symbols of one amplitude lie on an
// ellipse: |r| = A·(1 + Re(β·conj(u))) with u = (r/|r|)². A carrier offset, or
// complex training, takes them round it. Without either the image is part of the
// gain, and does no harm. The fit uses magnitudes, which phase noise does not change.
const (
	// likelyImage is the |β| that is expected before any frame is seen.
	likelyImage = 0.1
	// A frame that shows more than largestImage is left out.
	largestImage = 0.25
	// Less than harmlessImage is not corrected.
	harmlessImage = 0.002
	// Less than notableImage is not named.
	notableImage = 0.01
)

// ellipse holds the normal equations p·β + q·conj(β) = b of that fit.
type ellipse struct {
	p    float64
	q, b complex128
}

func (e ellipse) plus(scale float64, other ellipse) ellipse {
	return ellipse{e.p + scale*other.p, e.q + dsp.Times(scale, other.q), e.b + dsp.Times(scale, other.b)}
}

// solve returns β, and how much of the squared error it explains.
func (e ellipse) solve(prior float64) (image complex128, explained float64) {
	p := e.p + prior
	image = dsp.Times(1/(p*p-dsp.Norm(e.q)), dsp.Times(p, e.b)-dsp.MulConj(e.q, e.b))
	return image, real(dsp.MulConj(e.b, image))
}

// imbalance pools one receive antenna's ellipses.
type imbalance struct {
	pooled ellipse
	// What each frame's own β explained, and how many frames that was.
	explained, frames float64
}

// image returns β, or 0 unless frames agree on it with the given evidence.
func (m *imbalance) image(evidence float64) complex128 {
	image, explained := m.pooled.solve(1 / (likelyImage * likelyImage))
	scatter := max(1, (m.explained-explained)/max(1, 2*m.frames-2))
	if explained > evidence*scatter && cmplx.Abs(image) > harmlessImage {
		return image
	}
	return 0
}

func (s *Survey) measureImbalance(f Frame) (changed bool) {
	images, needed := make([]complex64, s.config.Antennas), false
	l := s.config.Layout
	const shortestArc = 0.2 // radians in a frame
	goesRound := l.Complex() || math.Abs(f.Carrier)*float64(l.Length()) > shortestArc
	// Echoes and interference also change the magnitudes, and do so alike in every frame.
	measurable := goesRound && !s.Smeared() && s.interference.latest < suspectScore
	for i, lane := range f.Symbols {
		var applied complex128
		if s.Images != nil {
			applied = complex128(s.Images[i])
		}
		m, own := &s.imbalance[i], ellipse{}
		if measurable {
			own = s.fitEllipse(f, lane)
		}
		// The frame shows what the correction has left, so that is added back.
		own.b += dsp.Times(own.p, applied) + dsp.MulConj(own.q, applied)
		// A gain that moves can pass for a very flat ellipse.
		if image, explained := own.solve(1 / (likelyImage * likelyImage)); own.p > 0 && cmplx.Abs(image) < largestImage {
			m.pooled, m.explained, m.frames = own.plus(retention, m.pooled), retention*m.explained+explained, retention*m.frames+1
		}
		images[i] = complex64(m.image(convincingLogLikelihood))
		needed, changed = needed || images[i] != 0, changed || complex128(images[i]) != applied
	}
	if s.Images = nil; needed {
		s.Images = images
	}
	return changed
}

// fitEllipse returns the equations for one lane, in units of their noise.
func (s *Survey) fitEllipse(f Frame, lane []complex64) (all ellipse) {
	l := s.config.Layout
	var squares, freedom float64
	for n := range l.NT {
		path := arc{lane: lane, step: cmplx.Rect(1, 2*f.Carrier)}
		path.add(f.Carrier, l.TrainingStart(n), len(l.Training), nil)
		for a := range f.Head {
			if l.Antenna(a) == n {
				path.add(f.Carrier, 0, f.Head.Len(), f.Head[a])
				path.add(f.Carrier, l.TrailerStart(), frame.TrailerLength, frame.Trailer[a])
			}
		}
		mean, centre := path.sizes/path.count, dsp.Times(1/path.count, path.turns)
		// Noise alone spreads u too, and in a way that looks like an ellipse. A path counts
		// only if its symbols go round much further than that.
		const leastSpread, noiseMargin = 0.02, 30
		byNoise := 4 * (path.squares/(mean*path.sizes) - 1)
		if spread := 1 - dsp.Norm(centre); spread > leastSpread+noiseMargin*byNoise*byNoise {
			all = all.plus(1, ellipse{
				p: mean * mean * path.count * spread / 2,
				q: dsp.Times(mean*mean/2, path.turnSquares-centre*path.turns),
				b: dsp.Times(mean, path.products-dsp.Times(mean, path.turns)),
			})
			squares, freedom = squares+path.squares-mean*path.sizes+roundingShare*path.squares, freedom+path.count-1
		}
	}
	const weakPrior = 1e-6 // keeps a short arc solvable
	_, explained := all.solve(weakPrior * all.p)
	if weight := (freedom - 2) / (squares - explained); weight > 0 && finite(weight) {
		return ellipse{}.plus(weight, all)
	}
	return ellipse{}
}

// arc sums |r| and u over the symbols of one path.
type arc struct {
	lane                         []complex64
	step                         complex128
	count, sizes, squares        float64
	turns, turnSquares, products complex128
}

// add takes in length symbols, or only those that are on. The imbalance lies
// before the carrier offset was taken out, so that is put back.
func (a *arc) add(carrier float64, start, length int, on []bool) {
	turned := cmplx.Rect(1, 2*carrier*float64(start))
	for k, symbol := range a.lane[start : start+length] {
		x := complex128(symbol)
		if energy := dsp.Norm(x); (on == nil || on[k]) && energy > 0 {
			u, size := dsp.Times(1/energy, x*x*turned), math.Sqrt(energy)
			a.count, a.sizes, a.squares = a.count+1, a.sizes+size, a.squares+energy
			a.turns, a.turnSquares, a.products = a.turns+u, a.turnSquares+u*u, a.products+dsp.Times(size, u)
		}
		turned *= a.step
	}
}

func (s *Survey) nameImbalance(v *verdict) {
	var faulty []int
	var worst complex128
	for i := range s.imbalance {
		m := &s.imbalance[i]
		// More frames are wanted while a large image is hinted at, and a notable one could still hide.
		const largeImage = 3 * notableImage
		vague := (m.pooled.p-cmplx.Abs(m.pooled.q))*notableImage*notableImage < suggestiveLogLikelihood
		v.suspect(vague && cmplx.Abs(m.image(suggestiveLogLikelihood)) > largeImage)
	}
	for i, image := range s.Images {
		if size := cmplx.Abs(complex128(image)); size > notableImage && s.imbalance[i].frames > fewestFrames-1 {
			if faulty = append(faulty, i); size > cmplx.Abs(worst) {
				worst = complex128(image)
			}
		}
	}
	if faulty != nil {
		branches := (1 + worst) / (1 - worst)
		v.corrected("iq_imbalance", "I and Q of %s are mismatched, by up to %.1f dB and %.1f°; calibrate the radio, or tune its oscillator off the signal",
			antennas("receive", faulty), math.Abs(decibels(dsp.Norm(branches))), math.Abs(cmplx.Phase(branches))*180/math.Pi)
	}
}
