package flowgraphs_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/basic"
	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// With one seed, the flowgraphs compared here draw the same fades, so their
// ratio is far more precise than either rate.
func lossDB(t *testing.T, detector string, r, against linkRun) float64 {
	return math.Log10(r.rate()/against.rate()) / decadesPerDB(t, detector, 27)
}

// ed-ml reaches a symbol error rate of 1e-2 at 28 dB.
func TestImpairmentsCostUnderOneDecibel(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct{ detector, impairments string }{
		{"ed-ml", "carrier_hz=20e3 clock_ppm=20"}, {"ed-ml", "carrier_hz=-20e3 clock_ppm=-20"},
		{"ed-ml", "carrier_hz=3000 leak_db=-20"}, {"ed-ml", "carrier_hz=0 leak_db=-20"},
		{"c-ml", "carrier_hz=20e3 clock_ppm=-20"}, {"c-ml", "linewidth_hz=20"}, {"mrc", "linewidth_hz=20"},
	} {
		clean := run(t, "loopback", "snr_db=28 frames=1000 detector=%s", c.detector)
		r := run(t, "impaired", "snr_db=28 frames=1000 dc_db=-10 adc_bits=8 detector=%s %s", c.detector, c.impairments)
		t.Logf("%s with %s: loss %.2f dB", c.detector, c.impairments, lossDB(t, c.detector, r, clean))
		require.Less(t, lossDB(t, c.detector, r, clean), 1.0)
		require.Zero(t, r.FramesLost)
	}
}

func TestEnvelopeReceiverIsCloseToIQAndDeafToPhaseNoise(t *testing.T) {
	skipIfShort(t)
	iq := run(t, "loopback", "snr_db=28 frames=1500")
	envelope := run(t, "envelope", "snr_db=28 frames=1500")
	shaken := run(t, "envelope", "snr_db=28 frames=1500 linewidth_hz=1000")
	t.Logf("loss %.2f dB, and %.2f dB with phase noise", lossDB(t, "ed-ml", envelope, iq), lossDB(t, "ed-ml", shaken, iq))
	require.Less(t, lossDB(t, "ed-ml", envelope, iq), 1.0)
	require.Less(t, lossDB(t, "ed-ml", shaken, iq), 1.0)
	require.Zero(t, envelope.FramesLost+shaken.FramesLost)
}

// recording returns what the receiver of a short loopback run is given.
func recording(t *testing.T, settings string) [][]complex64 {
	g := build(t, "loopback", "delay.samples=0.3 frame_bits=600 "+settings, graph.Options{})
	sink := graph.Add(g, "recorder", &graphtest.Sink[complex64]{})
	graph.Connect(graph.Output[complex64](g, "noise", "out"), &sink.In)
	finish(t, g)
	return sink.Stream.Lanes
}

// receive runs the IQ receiver, or the envelope one, on a source's samples. It
// also returns the text of the notes and findings.
func receive(t *testing.T, envelope bool, source func(*graph.Graph) *graph.Out[complex64]) (r linkRun, notes string) {
	g := graph.New(graph.Options{Note: func(_, text string) { notes += text }})
	matched := graph.Add(g, "matched", graph.Default[rx.MatchedFilter]())
	graph.Connect(source(g), &matched.In)
	var finder *rx.FrameFinder
	if matched.ForEnvelope = envelope; envelope {
		square, sync := graph.Add(g, "envelope", &rx.Envelope{}), graph.Add(g, "sync", graph.Default[rx.EnvelopeSync]())
		graph.Connect(&matched.Out, &square.In)
		graph.Connect(&square.Out, &sync.In)
		finder = &sync.FrameFinder
	} else {
		sync := graph.Add(g, "sync", graph.Default[rx.Sync]())
		graph.Connect(&matched.Out, &sync.In)
		finder = &sync.FrameFinder
	}
	finder.FrameBits = 600
	estimator, detector := graph.Add(g, "estimator", &rx.Estimator{}), graph.Add(g, "detector", &rx.EDMLExact{})
	graph.Connect(&finder.Out, &estimator.In)
	graph.Connect(&estimator.Out, &detector.In)
	graph.Connect(&detector.Out, &graph.Add(g, "ber", graph.Default[rx.Counter]()).In)
	r = finish(t, g)
	for _, finding := range g.Findings() {
		notes += finding.Text
	}
	return r, notes
}

func play(lanes [][]complex64, tags ...graph.Tag) func(*graph.Graph) *graph.Out[complex64] {
	return func(g *graph.Graph) *graph.Out[complex64] {
		return &graph.Add(g, "source", &graphtest.Source[complex64]{Stream: graphtest.Stream[complex64]{Lanes: lanes, Tags: tags}}).Out
	}
}

func edited(lanes [][]complex64, edit func([]complex64) []complex64) [][]complex64 {
	return [][]complex64{edit(slices.Clone(lanes[0])), edit(slices.Clone(lanes[1]))}
}

func each(change func(k int, x complex64) complex64) func([]complex64) []complex64 {
	return func(lane []complex64) []complex64 {
		for k, x := range lane {
			lane[k] = change(k, x)
		}
		return lane
	}
}

func (r linkRun) sequences() (all []int64) {
	for _, f := range r.frames {
		all = append(all, f.Sequence)
	}
	return all
}

func TestScaleChangesNothing(t *testing.T) {
	lanes := recording(t, "snr_db=18 frames=6")
	for _, envelope := range []bool{false, true} {
		want, _ := receive(t, envelope, play(lanes))
		require.Positive(t, want.SymbolErrors)
		for _, scale := range []complex64{1e-12, 1e-4, 3e4, 1e12} {
			got, _ := receive(t, envelope, play(edited(lanes, each(func(_ int, x complex64) complex64 { return scale * x }))))
			require.Equal(t, want.Errors, got.Errors, "scale %v", scale)
		}
	}
}

// In samples, for frames of 600 bits: the first preamble follows 48 silent
// symbols and half a pulse, and 64 silent symbols part the frames.
const (
	firstPreamble = (48 + 6) * 12
	frameSamples  = (224 + 40 + 200 + 32) * 12
	framePeriod   = frameSamples + 64*12
)

func TestDroppedSamplesCostOnlyTheFramesTheyHit(t *testing.T) {
	const frames = 5
	lanes := recording(t, "snr_db=30 frames=5 channel.fading=fixed channel.matrix=[[1,0.3],[0.2,0.9]]")
	lanes = edited(lanes, each(func(_ int, x complex64) complex64 { return x + 0.05i }))
	random := rand.New(rand.NewPCG(1, 1))
	drops := 300
	if testing.Short() {
		drops = 6
	}
	for i := range drops {
		from := framePeriod + random.IntN(framePeriod)
		to := from + 6 + random.IntN(1<<random.IntN(14))
		r, _ := receive(t, i%2 == 1, play(edited(lanes, func(lane []complex64) []complex64 { return slices.Delete(lane, from, to) })))
		// A drop within a few symbols of a frame's edge may or may not cost it.
		const edge = 8 * 12
		for sequence := range frames {
			start := firstPreamble + sequence*framePeriod
			found := slices.Contains(r.sequences(), int64(sequence))
			if to <= start-edge || from >= start+frameSamples+edge {
				require.True(t, found, "frame %d, samples %d to %d dropped", sequence, from, to)
			}
		}
		require.Zero(t, r.BitErrors, "a damaged frame was passed on: samples %d to %d dropped", from, to)
	}
}

func TestFrameWithAReportedGapIsDropped(t *testing.T) {
	gap := graph.Tag{Offset: firstPreamble + framePeriod + 4000, Key: stream.TagGap}
	r, _ := receive(t, false, play(recording(t, "snr_db=30 frames=3"), gap))
	require.Equal(t, []int64{0, 2}, r.sequences())
}

func TestRecordingMayStartAndEndAtTheFrames(t *testing.T) {
	lanes := recording(t, "snr_db=30 frames=2")
	end := firstPreamble + framePeriod + frameSamples
	r, _ := receive(t, false, play(edited(lanes, func(lane []complex64) []complex64 { return lane[firstPreamble:end] })))
	require.Equal(t, []int64{0, 1}, r.sequences())
	_, notes := receive(t, false, play(edited(lanes, func(lane []complex64) []complex64 { return lane[:4000] })))
	require.Contains(t, notes, "the samples ended before it did")
}

func TestWildSamplesCostOnlyTheirFrame(t *testing.T) {
	lanes := recording(t, "snr_db=30 frames=3")
	for _, wild := range []float64{math.NaN(), math.Inf(1), 3e38, 1e9} {
		for at := firstPreamble + framePeriod + 100; at < firstPreamble+framePeriod+frameSamples; at += 1150 {
			r, _ := receive(t, at%4 == 0, play(edited(lanes, func(lane []complex64) []complex64 {
				lane[at] = complex(float32(wild), 0)
				return lane
			})))
			require.Subset(t, r.sequences(), []int64{0, 2}, "%g at sample %d", wild, at)
		}
	}
}

func TestFramesWithOtherSettingsAreExplained(t *testing.T) {
	r, notes := receive(t, false, play(recording(t, "snr_db=30 frames=2 m=8")))
	require.Zero(t, r.FramesFound)
	require.Contains(t, notes, "skipped 2 frames: they were sent with other settings; try --set m=8")
	_, notes = receive(t, false, play(recording(t, "snr_db=30 frames=5 seed=2")))
	require.Contains(t, notes, "is seed = 1 the transmitter's?")
}

func TestLargeCarrierOffsetIsMeasuredAndExplained(t *testing.T) {
	lanes := recording(t, "snr_db=30 frames=2")
	for _, cycles := range []float64{0.02, 0.13, -0.2, 0.31} {
		r, notes := receive(t, false, play(edited(lanes, each(func(k int, x complex64) complex64 {
			return x * complex64(cmplx.Rect(1, 2*math.Pi*cycles*float64(k)/12))
		}))))
		require.EqualValues(t, 2, r.FramesFound)
		require.Equal(t, cycles != 0.02, strings.Contains(notes, fmt.Sprintf("off by %.2f of the symbol rate", cycles)), notes)
	}
}

func TestOtherSignalsYieldNoFrame(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	noise := func() complex64 { return complex64(complex(random.NormFloat64(), random.NormFloat64())) }
	tone := func(k int) complex64 { return complex64(cmplx.Rect(1, 0.013*float64(k))) }
	step := func(k int) complex64 { return complex(float32(k/20000), 0) }
	var period [32 * 12]complex64
	for k := range period {
		period[k] = noise()
	}
	silence := make([]complex64, 60000)
	for name, signal := range map[string]func(int, complex64) complex64{
		"silence":       func(int, complex64) complex64 { return 0 },
		"tone":          func(k int, _ complex64) complex64 { return tone(k) },
		"noisy tone":    func(k int, _ complex64) complex64 { return tone(k) + 0.3*noise() },
		"DC step":       func(k int, _ complex64) complex64 { return step(k) },
		"noisy DC step": func(k int, _ complex64) complex64 { return step(k) + 0.1*noise() },
		"repetition":    func(k int, _ complex64) complex64 { return period[k%len(period)] },
	} {
		for _, envelope := range []bool{false, true} {
			r, notes := receive(t, envelope, play(edited([][]complex64{silence, silence}, each(signal))))
			require.Zero(t, r.FramesFound, name)
			require.True(t, strings.HasPrefix(notes, "no frame in 60000 samples"), notes)
		}
	}
}

func TestHundredMillionSamplesOfNoiseYieldNoFrame(t *testing.T) {
	skipIfShort(t)
	r, notes := receive(t, false, func(g *graph.Graph) *graph.Out[complex64] {
		zeros := graph.Add(g, "zeros", &basic.Constant{Antennas: 2, Samples: 1e8})
		noise := graph.Add(g, "noise", &channel.Noise{SymbolEnergy: 1})
		graph.Connect(&zeros.Out, &noise.In)
		return &noise.Out
	})
	require.Zero(t, r.FramesFound)
	require.Contains(t, notes, "more often than noise would")
}

func TestCounterCanEndARunWhoseSourceHasNoEnd(t *testing.T) {
	g := build(t, "loopback", "snr_db=30 bits.frames=0 ber.frames=3 ber.stop=true", graph.Options{})
	require.NoError(t, g.Run(t.Context()))
	require.GreaterOrEqual(t, g.Block("ber").(*rx.Counter).Result.Get().FramesFound, int64(3))
}
