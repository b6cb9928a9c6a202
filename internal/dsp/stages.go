package dsp

import (
	"cmp"
	"math"
	"slices"
	"sync"
)

// Stage is a decimating filter with an odd number of symmetric taps.
type Stage struct {
	Taps []float32
	Step int
}

const (
	// largestError is the most energy, -55 dB, by which two stages may differ from the pulse.
	largestError = 3.16e-6
	// Two stages may add a decibel to the pulse's own intersymbol interference,
	// or any amount that leaves it under -70 dB.
	addedInterference, negligibleInterference = 1.26, 1e-7
	// longestFirstStage is in pairs of output samples on each side of its centre.
	longestFirstStage = 4
)

type pulseShape struct {
	rolloff         float64
	sps, span, step int
}

var designs sync.Map // of []Stage by pulseShape, since a sweep sets up many graphs

// MatchedStages returns filters that, one after the other, filter by the pulse of
// [RRC] and keep every step-th sample. They are two if that is cheaper and exact
// enough, and otherwise the pulse itself. The caller must not change them.
func MatchedStages(rolloff float64, sps, span, step int) []Stage {
	shape := pulseShape{rolloff, sps, span, step}
	stages, known := designs.Load(shape)
	if !known {
		stages, _ = designs.LoadOrStore(shape, shape.design())
	}
	return stages.([]Stage)
}

// split gives the sizes of two stages.
type split struct{ firstTaps, firstStep, secondTaps, secondStep int }

// cost counts the products for one output.
func (s split) cost() int { return s.firstTaps*s.secondStep + s.secondTaps }

// splits lists the cheapest first. The first stage only has to keep aliases off
// the signal, so it is short; the second gives the pulse its shape at a lower rate.
func (p pulseShape) splits() (all []split) {
	for secondStep := 1; secondStep <= min(5, p.step/2); secondStep++ {
		if p.step%secondStep != 0 {
			continue
		}
		firstStep := p.step / secondStep
		for pairs := 1; pairs <= longestFirstStage; pairs++ {
			for _, extra := range []int{-1, 1} {
				all = append(all, split{4*pairs*firstStep - 1, firstStep, p.span*p.sps/firstStep + extra, secondStep})
			}
		}
	}
	// An extra pass over the samples eats up a smaller saving.
	all = slices.DeleteFunc(all, func(s split) bool { return 5*s.cost() > 4*p.span*p.sps })
	slices.SortStableFunc(all, func(a, b split) int { return cmp.Compare(a.cost(), b.cost()) })
	return all
}

func (p pulseShape) design() []Stage {
	taps := RRC(p.rolloff, p.sps, p.span)
	pulse := widen(taps)
	allowed := max(negligibleInterference, addedInterference*interference(pulse, pulse, p.sps))
	for _, s := range p.splits() {
		first, second, miss := s.fit(pulse)
		if miss <= largestError && interference(pulse, convolve(first, spread(second, s.firstStep)), p.sps) <= allowed {
			return []Stage{{symmetrise(first), s.firstStep}, {symmetrise(second), s.secondStep}}
		}
	}
	return []Stage{{taps, p.step}}
}

// fit finds the stages by alternating least squares, and returns the energy by
// which together they miss the pulse, whose own is 1.
func (s split) fit(pulse []float64) (first, second []float64, miss float64) {
	const rounds, leastGain = 200, 0.995
	first = make([]float64, s.firstTaps)
	for i := range first { // any low-pass filter will do for a start
		x := float64(i - s.firstTaps/2)
		first[i] = math.Exp(-x * x / float64(s.firstStep*s.firstStep))
	}
	miss = math.Inf(1)
	for range rounds {
		before := miss
		second, _ = bestPartner(pulse, first, s.secondTaps, s.firstStep)
		if first, miss = bestPartner(pulse, spread(second, s.firstStep), s.firstTaps, 1); !(miss < leastGain*before) {
			break
		}
	}
	return first, second, miss
}

// bestPartner returns the n taps, spacing samples apart, that bring a given
// filter closest to the pulse, and the energy by which the two then miss it.
func bestPartner(pulse, given []float64, n, spacing int) (taps []float64, miss float64) {
	auto, cross := make([]float64, n), make([]float64, n)
	for i := range n {
		auto[i] = correlation(given, given, i*spacing)
		cross[i] = correlation(given, pulse, (len(pulse)-len(given))/2+(i-n/2)*spacing)
	}
	taps = solveToeplitz(auto, cross)
	return taps, correlation(pulse, pulse, 0) - correlation(taps, cross, 0)
}

// solveToeplitz solves Σ_j row[|i−j|]·x[j] = y[i] by Levinson's recursion.
func solveToeplitz(row, y []float64) []float64 {
	x := make([]float64, len(y))
	// predictor solves the first n equations for a right side of (power, 0, …, 0).
	predictor, previous, power := []float64{1}, []float64(nil), row[0]
	for n := range y {
		if n > 0 {
			var excess float64
			for j, a := range predictor {
				excess += a * row[n-j]
			}
			reflection := -excess / power
			predictor = append(predictor, 0)
			previous = append(previous[:0], predictor...)
			for j := range predictor {
				predictor[j] += reflection * previous[n-j]
			}
			power *= 1 - reflection*reflection
		}
		lacking := y[n]
		for j := range n {
			lacking -= x[j] * row[n-j]
		}
		for j := range n + 1 {
			x[j] += lacking / power * predictor[n-j]
		}
	}
	return x
}

// spread puts taps spacing apart, with zeros between them.
func spread(taps []float64, spacing int) []float64 {
	wide := make([]float64, (len(taps)-1)*spacing+1)
	for i, tap := range taps {
		wide[i*spacing] = tap
	}
	return wide
}

func convolve(a, b []float64) []float64 {
	both := make([]float64, len(a)+len(b)-1)
	for i, x := range a {
		for j, y := range b {
			both[i+j] += x * y
		}
	}
	return both
}

// symmetrise rounds taps that are symmetric but for the solver's rounding.
func symmetrise(taps []float64) []float32 {
	rounded := make([]float32, len(taps))
	for i := range taps {
		rounded[i] = float32((taps[i] + taps[len(taps)-1-i]) / 2)
	}
	return rounded
}
