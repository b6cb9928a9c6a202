package view

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/graph"
)

func TestEveryConnectionCanBeProbed(t *testing.T) {
	for _, c := range []struct {
		name, antennas, detector string
		settings                 []string
	}{
		{"loopback", "noise.out", "rx.estimator.out", []string{"code=conv-1/2", "frames=3"}},
		{"loopback", "noise.out", "rx.estimator.out", []string{"code=conv-1/2", "frames=3", "nt=16", "nr=12"}},
		{"envelope", "noise.out", "estimator.out", []string{"code=conv-1/2", "frames=3"}},
		{"symbols", "", "channel.ideal", []string{"symbols=1"}},
	} {
		v := serve(t, shipped(t, c.name), c.settings...).run()
		assert.Equal(t, c.antennas, v.outline.Antennas)
		assert.Equal(t, c.detector, v.outline.Detector)
		require.Len(t, v.outline.Connections, len(v.flow.Graph.Connections()))
		for _, connection := range v.outline.Connections {
			p := v.poll(connection.Probe).Probes[connection.Probe]
			if p == nil && connection.From == "chooser" {
				continue // it sends nothing without precoders
			}
			require.NotNil(t, p, "%s: %s", c.name, connection.Probe)
			assert.True(t, p.Waveform != nil || p.Amplitudes != nil || p.Traces != nil || connection.To == "chooser" && p.Records != nil, "%s: %s", c.name, connection.Probe)
		}
	}
}

func TestSpectrumPutsAToneAtItsFrequencyAndLevel(t *testing.T) {
	for _, bin := range []int{-100, 0, 32} {
		x := make([]complex64, captureSamples)
		for k := range x {
			x[k] = complex64(cmplx.Rect(0.1, 2*math.Pi*float64(bin*k)/spectrumBins))
		}
		s := spectrumOf(x)
		assert.Equal(t, spectrumBins/2+bin, slices.Index(s, slices.Max(s)))
		assert.InDelta(t, -20, slices.Max(s), 1e-3)
	}
}

func TestSpectrumOfNoiseFollowsTheWindowsBandwidth(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]complex64, captureSamples)
	for k := range x {
		x[k] = complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
	}
	var mean float64
	for _, level := range spectrumOf(x) {
		mean += math.Pow(10, level/10) / spectrumBins
	}
	// A Hann window is 1.5 bins wide. The power of n samples is good to about 1/√n.
	assert.InEpsilon(t, 2*1.5/spectrumBins, mean, 5/math.Sqrt(captureSamples))
}

func captureOf[T any](items ...T) capture {
	return capture{lanes: []reflect.Value{reflect.ValueOf(items)}}
}

func TestOddStreamsStillMakeAPicture(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	for want, c := range map[string]capture{
		`"spectra":[[-200]]`:       captureOf[complex64](0),
		`"i":[[null,1,2]]`:         captureOf(complex(nan, inf), 1, 2),
		`"values":[null,null,0.5]`: captureOf(nan, inf, 0.5),
		`"values":[-3,7]`:          captureOf[int8](-3, 7),
		`"records":["true"]`:       captureOf(true),
		`hold references`:          captureOf(struct{ Shared []int }{}),
		`null`:                     {},
	} {
		text, err := json.Marshal(draw(c))
		require.NoError(t, err)
		assert.Contains(t, string(text), want)
	}
}

// fourLevels are 1 to 4, scaled to unit mean energy.
var fourLevels = series{1 / math.Sqrt(7.5), 2 / math.Sqrt(7.5), 3 / math.Sqrt(7.5), 4 / math.Sqrt(7.5)}

func TestAmplitudesLieOnTheEstimatedConstellation(t *testing.T) {
	v := serve(t, shipped(t, "loopback"), "frames=3", "snr_db=80", "channel.fading=fixed", "channel.matrix=[[1, 0.2], [0.6, 1.6]]").run()
	a := v.poll(v.outline.Detector).Probes[v.outline.Detector].Amplitudes
	require.False(t, a.Equalised)
	assert.InDeltaSlice(t, fourLevels, a.Levels, 1e-4)
	// The estimator gives each receive antenna a scale of its own. What error is
	// left is interference between symbols.
	want := [][]float64{{1, 0.2}, {0.6, 1.6}}
	for i := range want {
		floats.Scale(floats.Sum(a.Gains[i])/floats.Sum(want[i]), want[i])
		assert.InDeltaSlice(t, want[i], a.Gains[i], 0.01)
	}
	const frame = 1334 // 4000 bits, at 3 a symbol
	require.GreaterOrEqual(t, len(a.Received[0]), frame)
	for k := range frame {
		nearest := math.Inf(1)
		for n := range 2 {
			for _, level := range fourLevels {
				nearest = min(nearest, math.Hypot(a.Received[0][k]-level*want[0][n], a.Received[1][k]-level*want[1][n]))
			}
		}
		require.Less(t, nearest, 0.03, "symbol %d", k)
	}
}

func TestFastFadesAreEqualised(t *testing.T) {
	v := serve(t, shipped(t, "symbols"), "symbols=5000", "snr_db=100").run()
	a := v.poll(v.outline.Detector).Probes[v.outline.Detector].Amplitudes
	require.True(t, a.Equalised)
	require.Len(t, a.Received[1], captureNumbers)
	for k, r := range a.Received[1] {
		require.True(t, slices.ContainsFunc(fourLevels, func(level float64) bool { return math.Abs(r-level) < 0.01 }), "symbol %d is at %g", k, r)
	}
	// The mean of 4·2048 exponential gains has a relative deviation of 1.1 %, or 0.05 dB.
	assert.InDelta(t, 100, a.SNR[0], 0.25)
	assert.InDelta(t, stat.Mean(fourLevels, nil), stat.Mean(a.Received[0], nil), 5*0.41/math.Sqrt(captureNumbers))
}

func TestAnyAlphabetLiesOnItsPoints(t *testing.T) {
	for _, coherence := range []string{"1", "500"} {
		v := serve(t, shipped(t, "symbols"), "symbols=5000", "snr_db=100", "modulation=qam", "m=16", "nt=4", "active=2", "detector=c-ml", "channel.coherence="+coherence).run()
		a := v.poll(v.outline.Detector).Probes[v.outline.Detector].Amplitudes
		require.Equal(t, coherence == "1", a.Equalised)
		assert.Equal(t, [][]int{{0, 1}, {0, 2}, {0, 3}, {1, 2}}, a.Patterns)
		assert.InDeltaSlice(t, []float64{math.Sqrt(0.2), 1, math.Sqrt(1.8)}, a.Levels, 1e-4)
		require.True(t, a.Plane.NeedsPhase)
		require.GreaterOrEqual(t, len(a.Plane.I), 500)
		for _, x := range slices.Concat(a.Plane.I, a.Plane.Q) {
			require.InDelta(t, 1, math.Abs(math.Abs(x)*math.Sqrt(10)-2), 0.01, "16-QAM lies at ±1 and ±3, over √10")
		}
	}
	v := serve(t, shipped(t, "envelope"), "frames=3").run()
	assert.Nil(t, v.poll(v.outline.Detector).Probes[v.outline.Detector].Amplitudes.Plane, "this receiver has no phase")
}

func TestThroughputCountsEachItemOnce(t *testing.T) {
	s := serve(t, shipped(t, "symbols"), "symbols=50000").run().poll()
	rates := map[string]float64{}
	for _, l := range s.Loads {
		rates[l.Block] = l.PerSecond
	}
	seconds := s.Seconds[len(s.Seconds)-1]
	assert.InDelta(t, seconds, 50000/rates["mapper"], 0.001)
	assert.Equal(t, rates["mapper"], rates["ber"], "the counter has two inputs")
}

func TestHistories(t *testing.T) {
	samples := []sample{{}}
	for i := range int64(2 * recentSamples) {
		// The errors and the frames stop half way.
		upTo := min(i+1, recentSamples)
		samples = append(samples, sample{reports: []graph.Report{
			{Block: "other", Value: rx.Errors{Symbols: 1, SymbolErrors: 1}},
			{Block: "ber", Value: rx.Errors{Symbols: 100 * (i + 1), SymbolErrors: 10 * upTo}},
			{Block: "estimator", Value: rx.ChannelReport{Frames: upTo, SNRdB: 20, LatestSNRdB: 17}},
		}})
	}
	errors, snrs, last := errorsOf(samples, "ber"), snrsOf(samples, "estimator"), len(samples)-1
	assert.Equal(t, []float64{0.1, 0.1}, []float64{errors.Overall[recentSamples], errors.Recent[recentSamples]})
	assert.Equal(t, []float64{0.05, 0}, []float64{errors.Overall[last], errors.Recent[last]})
	assert.Equal(t, []float64{17, 20}, []float64{snrs.Latest[recentSamples], snrs.Mean[last]})
	for _, gap := range []float64{errors.Overall[0], snrs.Mean[0], snrs.Latest[last]} {
		assert.True(t, math.IsNaN(gap))
	}
}

func TestHistoryIsBounded(t *testing.T) {
	m := newMonitor(graph.New(graph.Options{}), nil)
	for range 3 * keptSamples {
		m.sample()
	}
	assert.Len(t, m.state().Seconds, keptSamples+1)
}
