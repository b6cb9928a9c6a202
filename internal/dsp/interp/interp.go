// Package interp reads a band-limited signal between its samples.
package interp

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/smflow/smflow/internal/dsp"
)

// Reading between samples k and k+1 takes samples k-Before to k+After.
const (
	Before = 11
	After  = 12
)

const (
	// kaiserBeta keeps the error below -80 dB within ±0.375 of the sample rate.
	// Energies need that: there, a faint symbol sits between strong ones.
	kaiserBeta = 9.3
	// phases leaves a timing error of 1/1024 of a sample at most.
	phases = 512
)

// Taps returns the weights that give the signal a fraction of a sample, from 0
// to 1, after sample k.
func Taps(fraction float64) []float32 {
	taps := make([]float32, Before+1+After)
	for j := range taps {
		t := float64(j-Before) - fraction
		taps[j] = float32(KaiserSinc(t, After, kaiserBeta))
	}
	return taps
}

// KaiserSinc returns sin(πt)/(πt) under a Kaiser window that ends at ±reach.
func KaiserSinc(t, reach, beta float64) float64 {
	if t == 0 {
		return 1
	}
	sinc, edge := math.Sin(math.Pi*t)/(math.Pi*t), t/reach
	return sinc * besselI0(beta*math.Sqrt(max(0, 1-edge*edge))) / besselI0(beta)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-12*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// Bank holds a filter for each fraction of a sample, made when first needed.
// Goroutines may share one.
type Bank struct {
	step    int
	filters [phases]atomic.Pointer[dsp.FIR]
}

var banks sync.Map // by step

// BankFor returns the bank whose filters move step samples between outputs.
func BankFor(step int) *Bank {
	bank, _ := banks.LoadOrStore(step, &Bank{step: step})
	return bank.(*Bank)
}

// At returns the filter whose first output is the signal at position, and the
// first sample that it takes.
func (b *Bank) At(position float64) (filter *dsp.FIR, first int64) {
	whole := math.Floor(position)
	phase := int((position-whole)*phases + 0.5)
	if phase == phases {
		whole, phase = whole+1, 0
	}
	if filter = b.filters[phase].Load(); filter == nil {
		filter = dsp.NewFIR(Taps(float64(phase)/phases), b.step)
		b.filters[phase].Store(filter)
	}
	return filter, int64(whole) - Before
}
