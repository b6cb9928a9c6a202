package experiment

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	_ "github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	_ "github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/sm"
)

func plan(t *testing.T, gains string, settings ...string) Plan {
	t.Helper()
	file, err := flowfile.Load("usrp_link", flowgraphs.FS)
	require.NoError(t, err)
	p := Plan{File: file, Gains: strings.Fields(gains), BinWidth: 2}
	for _, setting := range append(settings, "tx_radio.start_delay=0.002") {
		name, value, _ := strings.Cut(setting, "=")
		p.Config.Set = append(p.Config.Set, flowfile.Setting{Name: name, Value: value})
	}
	return p
}

// The rates expected are those of testvectors/simulated.csv for 2×2 4-PAM at
// 15 dB. The simulated radio gives 33 dB, less its loss, plus the gain.
func TestRatesMatchTheReferenceSimulation(t *testing.T) {
	frames := 300.0
	settings := []string{"tx_args=sim", "rx_args=sim,fading,seed=1,loss=27", "frames=300"}
	if testing.Short() {
		frames, settings[2] = 40, "frames=40"
	}
	result, err := plan(t, "9", settings...).Run(t.Context())
	require.NoError(t, err)
	require.Len(t, result.Steps, 1)
	step := result.Steps[0]
	assert.Equal(t, []float64{9, 9}, step.TX.Gain)
	assert.EqualValues(t, frames, step.Frames+step.FramesLost)
	// A frame's SNR is a mean of four exponentials, so it deviates by a half: 2.2 dB.
	assert.InDelta(t, 15.1, step.SNRdB, 4*2.2/math.Sqrt(frames))
	for _, c := range []struct {
		rate Rate
		want float64
	}{{step.EDML, 20133.0 / 103000}, {step.CML, 20044.0 / 229000}} {
		// A frame's rate deviates by less than its mean, and training costs about 4 %.
		assert.InEpsilon(t, 1.04*c.want, c.rate.Rate, 4/math.Sqrt(frames))
		// This one is at the SNR measured, and falls by at most a third for each decibel.
		assert.InEpsilon(t, c.want, c.rate.Simulated.Rate, 4/math.Sqrt(enoughErrors)+math.Abs(step.SNRdB-15)/3)
	}

	var binned Row
	for _, bin := range result.Bins {
		binned.Frames += bin.Frames
		binned.EDML.Errors += bin.EDML.Errors
		binned.CML.Errors += bin.CML.Errors
	}
	assert.Greater(t, len(result.Bins), 3)
	assert.Equal(t, [3]int64{step.Frames, step.EDML.Errors, step.CML.Errors}, [3]int64{binned.Frames, binned.EDML.Errors, binned.CML.Errors})
}

func coherentRate(t *testing.T, link idealLink) float64 {
	e, err := link.rate(func() graph.Block { return graph.Default[rx.CML]() }, 1e6)
	require.NoError(t, err)
	return e.Rate
}

// With one antenna at each end a fixed power leaves no fading, so C-ML sees
// 2-PAM in real Gaussian noise of half the variance.
func TestFixedPowerWithOnePathIsTheGaussianChannel(t *testing.T) {
	const snrDB = 12
	low := 1 / math.Sqrt(2.5)
	link := stream.Reception{Alphabet: sm.PAM(1, []float64{low, 2 * low}), NR: 1}
	want := math.Erfc(low/2*math.Pow(10, snrDB/20.0)) / 2
	assert.InEpsilon(t, want, coherentRate(t, idealLink{link, snrDB, true}), 4/math.Sqrt(enoughErrors))
}

// BPSK over one Rayleigh path has a rate of (1 − sqrt(snr/(1+snr)))/2.
func TestOtherAlphabetsAreSimulatedAsTheyAre(t *testing.T) {
	link := stream.Reception{Alphabet: sm.Alphabet{NT: 1, Points: sm.PSK(2), Patterns: sm.Patterns(1, 1)}, NR: 1}
	assert.InEpsilon(t, (1-math.Sqrt(10.0/11))/2, coherentRate(t, idealLink{link, 10, false}), 4/math.Sqrt(enoughErrors))
}

func TestLostFramesMarkAStep(t *testing.T) {
	var whole tally
	for range 1000 {
		whole.add(oneFrame(stream.FrameErrors{Symbols: 100, DetectableErrors: 2}))
	}
	whole.FramesLost = 250
	rate := newRow([detectors]tally{whole, whole}).EDML
	assert.InDelta(t, 0.216, rate.Charged, 1e-12)
	assert.Equal(t, "2.00e-02 *", rate.String())
}

func TestFramesAreBinnedByTheirOwnSNR(t *testing.T) {
	c := collector{width: 2, bins: map[int]tally{}}
	for snr, errors := range map[float64]int64{-0.9: 1, 0.9: 2, 1.1: 4, 10: 8} {
		c.add(stream.FrameErrors{SNRdB: snr, Symbols: 100, DetectableErrors: errors, SymbolErrors: 99})
	}
	errors := map[int]float64{}
	for index, bin := range c.bins {
		errors[index] = float64(bin.DetectableErrors)
	}
	assert.Equal(t, map[int]float64{0: 3, 1: 4, 5: 8}, errors)
	assert.InDelta(t, 15.0/400, newRow([detectors]tally{c.whole, c.whole}).EDML.Rate, 1e-12)
}

func TestInterruptionKeepsTheStepsMade(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	p := plan(t, "0 2 4", "tx_args=sim", "rx_args=sim,loss=20", "frames=3")
	p.Stepped = func(Step) { interrupt() }
	result, err := p.Run(ctx)
	require.NoError(t, err)
	assert.True(t, result.Incomplete)
	require.Len(t, result.Steps, 1)
	assert.Positive(t, result.Steps[0].EDML.Simulated.Rate)
}

func TestSilenceIsAFailure(t *testing.T) {
	_, err := plan(t, "0", "tx_args=sim", "rx_args=sim,loss=90", "frames=3").Run(t.Context())
	require.ErrorContains(t, err, "no frame was received at any gain")
}

func TestEachStepKeepsItsOwnFindings(t *testing.T) {
	result, err := plan(t, "0 31", "tx_args=sim", "rx_args=sim,loss=48,seed=1", "frames=5").Run(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "no_frame", result.Steps[0].codes())
	assert.NotContains(t, result.Steps[1].codes(), "no_frame")
	assert.Contains(t, result.Steps[0].String(), "finding (no_frame): ")
	assert.Contains(t, string(result.CSV()), ",no_frame\n")
}

func TestAnotherAlphabetIsMeasuredAndSimulated(t *testing.T) {
	result, err := plan(t, "0", "tx_args=sim", "rx_args=sim,fading,seed=1,loss=27", "frames=60", "modulation=psk").Run(t.Context())
	require.NoError(t, err)
	coherent := result.Steps[0].CML
	assert.InDelta(t, coherent.Simulated.Rate, coherent.Rate, coherent.High-coherent.Low)
	assert.Greater(t, result.Steps[0].EDML.Simulated.Rate, 0.7, "energy tells none of four phases apart")
}
