// Package resample changes a stream's sample rate by any ratio, with a
// polyphase bank of Kaiser-windowed sinc filters.
//
// Output k stands at input time k·step, with no delay. Frequencies up to
// [Passband] times the lower of the two rates come through with an error below
// -65 dB, and whatever would alias onto them is as far down.
package resample

import (
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
)

const (
	// MaxStep bounds the ratio of the two rates, either way round.
	MaxStep = 1000
	// Passband is the highest frequency kept, as a fraction of the lower rate.
	Passband = 0.42

	// span is the filter's length in samples of the lower rate.
	span       = 32
	kaiserBeta = 7.8
	// finestPhases keeps the error of rounding a time to the nearest phase
	// under -70 dB.
	finestPhases = 4096
	// tapMultiple suits the vector kernels.
	tapMultiple = 16
)

// Resampler is the filter bank for one ratio. It holds no state, so lanes and
// goroutines may share one.
type Resampler struct {
	step     float64
	num, den int64 // input samples per output sample
	taps     int
	phases   int
	bank     []float32 // phases+1 rows of taps; the last is a whole sample late
}

// latest spares a sweep from designing the same bank for each of its batches.
var latest atomic.Pointer[Resampler]

// New returns a resampler that moves step input samples between outputs. step
// must lie between 1/MaxStep and MaxStep.
func New(step float64) *Resampler {
	if r := latest.Load(); r != nil && r.step == step {
		return r
	}
	r := &Resampler{step: step}
	defer latest.Store(r)
	r.num, r.den = fraction(step)
	stretch := max(1, step)
	// The slack lets a ratio just above one, such as a clock offset, keep span taps.
	r.taps = tapMultiple * int(math.Ceil(span*stretch/tapMultiple-0.01))
	// A ratio of small numbers gets exactly the phases that it visits.
	r.phases = int(min(r.den, int64(math.Ceil(finestPhases/stretch))))
	r.bank = make([]float32, (r.phases+1)*r.taps)
	for p := range r.phases + 1 {
		design(r.bank[p*r.taps:][:r.taps], float64(p)/float64(r.phases), stretch)
	}
	return r
}

// fraction returns the simplest convergent of x that matches it to rounding
// error, so that 12.5e6/12e6 is exactly 25/24.
func fraction(x float64) (num, den int64) {
	const precision, largestDen = 1e-15, 1 << 40
	num, den = 1, 0
	olderNum, olderDen := int64(0), int64(1)
	for rest := x; ; {
		whole := math.Floor(rest)
		if whole*float64(den) > largestDen {
			return num, den
		}
		num, olderNum = int64(whole)*num+olderNum, num
		den, olderDen = int64(whole)*den+olderDen, den
		if math.Abs(float64(num)/float64(den)-x) <= precision*x {
			return num, den
		}
		rest = 1 / (rest - whole)
	}
}

// design fills row with the filter whose centre lies late samples after its
// tap len(row)/2-1, with a gain of exactly one at 0 Hz.
func design(row []float32, late, stretch float64) {
	half := float64(len(row) / 2)
	exact := make([]float64, len(row))
	var sum float64
	for j := range exact {
		t := float64(j) - (half - 1) - late
		exact[j] = interp.KaiserSinc(t/stretch, half/stretch, kaiserBeta)
		sum += exact[j]
	}
	for j, tap := range exact {
		row[j] = float32(tap / sum)
	}
}

// mulDiv returns the quotient and remainder of (a·b + c)/d, for non-negative
// numbers whose product may not fit in 64 bits.
func mulDiv(a, b, c, d int64) (quotient, remainder int64) {
	high, low := bits.Mul64(uint64(a), uint64(b))
	low, carry := bits.Add64(low, uint64(c), 0)
	q, r := bits.Div64(high+carry, low, uint64(d))
	return int64(q), int64(r)
}

// First returns the first input sample that output k reads, which is negative
// near the start.
func (r *Resampler) First(k int64) int64 {
	index, _ := mulDiv(k, r.num, 0, r.den)
	return index - int64(r.taps/2-1)
}

// OutputsBefore returns how many outputs stand before input sample n.
func (r *Resampler) OutputsBefore(n int64) int64 {
	count, _ := mulDiv(max(n, 0), r.den, r.num-1, r.num)
	return count
}

// NearestOutput returns the output that stands closest to input sample n.
func (r *Resampler) NearestOutput(n int64) int64 {
	k, _ := mulDiv(n, r.den, r.num/2, r.num)
	return k
}

// Taps returns how many input samples each output reads.
func (r *Resampler) Taps() int { return r.taps }

// NoiseGain returns the mean power that white noise of unit power comes out with.
func (r *Resampler) NoiseGain() float64 {
	var sum float64
	for _, tap := range r.bank[:r.phases*r.taps] {
		sum += float64(tap) * float64(tap)
	}
	return sum / float64(r.phases)
}

// planned is how many outputs are planned at once.
const planned = 512

// Filter computes the outputs from k on into each lane of dst. The lanes of src
// begin at input sample from, which is no later than First(k).
func (r *Resampler) Filter(dst, src [][]complex64, from, k int64) {
	var starts, rows [planned]int32
	for done := 0; done < len(dst[0]); done += planned {
		n, first := min(planned, len(dst[0])-done), r.First(k+int64(done))-from
		r.plan(starts[:n], rows[:n], k+int64(done))
		for i := 0; i < len(dst); i += 2 {
			j := min(i+1, len(dst)-1)
			dsp.Polyphase([2][]complex64{dst[i][done:][:n], dst[j][done:][:n]}, [2][]complex64{src[i][first:], src[j][first:]}, r.bank, r.taps, starts[:n], rows[:n])
		}
	}
}

// plan works out, for the outputs from k on, where each one's input starts
// after First(k) and which row of the bank it takes.
func (r *Resampler) plan(starts, rows []int32, k int64) {
	_, fraction := mulDiv(k, r.num, 0, r.den)
	den, whole, part := r.den, int32(r.num/r.den), r.num%r.den
	toPhase := float64(r.phases) / float64(den)
	rows = rows[:len(starts)]
	var start int32
	for i := range starts {
		starts[i], rows[i] = start, int32(float64(float64(fraction)*toPhase)+0.5)
		start += whole
		if fraction += part; fraction >= den {
			fraction -= den
			start++
		}
	}
}
