package acquire

import (
	"fmt"
	"math"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/faults"
)

const (
	// Noises are compared by their natural logarithms. Those that differ by less than
	// harmlessNoise get the same weight, and by less than notableNoise no finding.
	harmlessNoise = 0.05
	notableNoise  = 0.3
	widestNoise   = 10
	// oddFrame is by how many standard deviations a frame must differ from those
	// before it to get weights of its own.
	oddFrame = 5
	// Above these SNRs, what is left of the known symbols is the receiver's own error,
	// which follows the gains and says nothing of an antenna's noise.
	highestIQSNR       = 3e4
	highestEnvelopeSNR = 2e3
)

// noiseWeights weights the receive antennas so that all have the same noise.
type noiseWeights struct {
	// Of the latest frame, for each antenna: the noise that was measured, the number of
	// complex values that it came from, and the amplitude with which the antenna counts.
	noise, freedom, weights []float64

	logs   []float64
	pool   *faults.Offsets
	frames int
	// The shares of frames whose noise is above the receiver's own errors, and partly echoes.
	credible, echoing faults.Average
}

func newNoiseWeights(antennas int) noiseWeights {
	rows := dsp.Lanes[float64](4, antennas)
	return noiseWeights{noise: rows[0], freedom: rows[1], weights: rows[2], logs: rows[3], pool: faults.NewOffsets(antennas, widestNoise)}
}

// weigh sets weights from noise and freedom, and returns the noise that all antennas
// then have. One frame's ratio of two noises is good only to 0.4 dB, so it is pooled,
// unless the frame is clearly unlike the others.
func (w *noiseWeights) weigh() (common float64) {
	for i, noise := range w.noise {
		if w.logs[i] = math.Log(noise); math.IsInf(w.logs[i], 0) || math.IsNaN(w.logs[i]) {
			w.logs[i], w.freedom[i] = 0, 0 // a channel of zeros
		}
	}
	w.pool.Add(w.logs, w.freedom)
	w.frames++
	unequal := w.pool.Differ(harmlessNoise)
	pooled := func(i int) float64 {
		if unequal {
			return w.pool.Mean[i]
		}
		return 0
	}
	var live, level, oddest float64
	for i, freedom := range w.freedom {
		if freedom > 0 {
			live, level = live+1, level+w.logs[i]-pooled(i)
		}
	}
	live = max(1, live)
	level /= live
	for i, freedom := range w.freedom {
		oddest = max(oddest, math.Abs(w.logs[i]-pooled(i)-level)*math.Sqrt(freedom))
	}
	for i, freedom := range w.freedom {
		switch {
		case freedom == 0:
			w.weights[i] = 1
		case oddest < oddFrame:
			w.weights[i] = math.Exp(-pooled(i) / 2)
		default:
			w.weights[i] = math.Exp((level - w.logs[i]) / 2)
		}
		common += w.weights[i] * w.weights[i] * w.noise[i] / live
	}
	return common
}

// notable reports whether the noises differ enough to be named.
func (w *noiseWeights) notable() bool { return w.pool.Differ(notableNoise) }

// judge notes whether a frame's noises are the antennas' own. snr is its weakest antenna's.
func (w *noiseWeights) judge(snr float64, blind bool) {
	highest := highestIQSNR
	if blind {
		highest = highestEnvelopeSNR
	}
	w.credible.Vote(snr < highest)
}

func (w *noiseWeights) faults() []faults.Fault {
	const fewestFrames, mostlyCredible = 3, 0.75
	if !w.notable() || w.frames < fewestFrames || w.credible.Mean() <= mostlyCredible || w.echoing.Mean() > 1-mostlyCredible {
		return nil
	}
	quiet, noisy, _ := w.pool.Spread()
	return []faults.Fault{{Code: "unequal_noise", Corrected: true, Symptom: true, Text: fmt.Sprintf(
		"receive antenna %d has %.1f dB more noise than antenna %d, so each is weighted by its own; "+
			"check that their gains are set alike, and that nothing disturbs one of them",
		noisy, (w.pool.Mean[noisy]-w.pool.Mean[quiet])*10/math.Ln10, quiet)}}
}
