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

// phases leaves a timing error of 1/1024 of a sample at most.
const phases = 512

// Window is the Kaiser window of an interpolating filter, which takes Reach
// samples on either side.
type Window struct {
	Reach int
	beta  float64
}

var (
	// Wide keeps the error below -80 dB at any frequency within ±0.375 of the
	// sample rate. Energies need that: there, a faint symbol sits between strong ones.
	Wide = Window{After, 9.3}
	// Short keeps it below -70 dB over a raised-cosine spectrum that ends there.
	Short = Window{6, 6.7}
)

// Taps returns the weights that give the signal a fraction of a sample, from 0
// to 1, after sample k.
func Taps(fraction float64) []float32 { return Wide.taps(fraction) }

func (w Window) taps(fraction float64) []float32 {
	taps := make([]float32, 2*w.Reach)
	for j := range taps {
		taps[j] = float32(KaiserSinc(float64(j+1-w.Reach)-fraction, float64(w.Reach), w.beta))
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
	design
	filters [phases]atomic.Pointer[dsp.FIR]
}

type design struct {
	Window
	step int
}

var banks sync.Map // by design

// BankFor returns the bank whose filters move step samples between outputs.
func BankFor(window Window, step int) *Bank {
	key := design{window, step}
	bank, ok := banks.Load(key)
	if !ok {
		bank, _ = banks.LoadOrStore(key, &Bank{design: key})
	}
	return bank.(*Bank)
}

// At returns the filter whose first output is the signal at position, and the
// first of the 2·Reach samples that this takes.
func (b *Bank) At(position float64) (filter *dsp.FIR, first int64) {
	whole := math.Floor(position)
	phase := int((position-whole)*phases + 0.5)
	if phase == phases {
		whole, phase = whole+1, 0
	}
	if filter = b.filters[phase].Load(); filter == nil {
		filter = dsp.NewFIR(b.taps(float64(phase)/phases), b.step)
		b.filters[phase].Store(filter)
	}
	return filter, int64(whole) + 1 - int64(b.Reach)
}
