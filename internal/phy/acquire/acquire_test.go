package acquire

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

type foundFrame struct {
	Frame
	lanes [][]complex64
}

func findAll(s *Synchroniser) (all []foundFrame) {
	for f, ok := s.Next(); ok; f, ok = s.Next() {
		lanes := dsp.Lanes[complex64](s.config.Antennas, s.config.Layout.Length())
		f.CopyTo(lanes)
		all = append(all, foundFrame{f, lanes})
	}
	return all
}

func sequences(found []foundFrame) (all []int64) {
	for _, f := range found {
		all = append(all, f.Sequence)
	}
	return all
}

// errorDB is the energy of the difference beside that of the signal, once each
// antenna's phase is taken out.
func errorDB(want, got [][]complex64) float64 {
	var signal, difference float64
	for i, lane := range want {
		turn := cmplx.Rect(1, cmplx.Phase(complex128(dsp.DotConj(lane, got[i]))))
		for k, x := range lane {
			signal, difference = signal+dsp.Norm(complex128(x)), difference+dsp.Norm(complex128(got[i][k])*turn-complex128(x))
		}
	}
	return 10 * math.Log10(difference/signal)
}

func TestSequenceNumbersGoOnPastTheHeadersField(t *testing.T) {
	a := newAir(5, 60)
	a.sequences = []int64{frame.SequenceSpan - 2, frame.SequenceSpan - 1, frame.SequenceSpan, frame.SequenceSpan + 3, frame.SequenceSpan + 1}
	m, _ := a.send()
	require.Equal(t, a.sequences, sequences(findAll(m.open(a.config()))))
}

func TestFramesAreReadAtAnyTimingAndOffsets(t *testing.T) {
	for step := range 8 {
		a := newAir(2, 900)
		a.start, a.carrier, a.ppm = 100+float64(step)/7, 0.1*float64(step-3), 25*float64(step%4)-30
		m, sent := a.send()
		found := findAll(m.open(a.config()))
		require.Len(t, found, 2)
		for f, got := range found {
			require.InDelta(t, a.start+a.period()*float64(sent[f].symbol), got.Start, 0.01)
			require.InDelta(t, a.period(), got.Period, 2e-5)
			require.InDelta(t, a.carrier, got.Carrier, 1e-5)
			require.Less(t, errorDB(sent[f].received, got.lanes), -48.0)
		}
	}
}

func TestLockSkipsTheSearchAndSurvivesAnyGap(t *testing.T) {
	a := newAir(12, 300)
	a.noise = 0.01
	m, _ := a.send()
	s := m.open(a.config())
	require.Len(t, findAll(s), 12)
	require.Less(t, s.Searched, int64(a.layout.Length()), "only the ends of the stream are searched")

	// The longer gaps could hold a frame, and the ones after them do.
	a.gaps = []int{0, 7, 7, 0, 1, 300, 300, 460, 0, 0, 3000, 0}
	m, _ = a.send()
	require.Equal(t, a.sequences, sequences(findAll(m.open(a.config()))))
}

func TestOneReceiverReadsBothVersions(t *testing.T) {
	a := newAir(4, 300)
	a.codes = []int{0, 7, 0x8123, 0}
	m, sent := a.send()
	found := findAll(m.open(a.config()))
	require.Len(t, found, 4)
	for f, got := range found {
		require.Equal(t, a.codes[f], got.Code)
		require.Equal(t, a.layout.Length()+frame.ExtensionLength*min(1, got.Code), got.Length)
		require.Less(t, errorDB(sent[f].received, got.lanes), -55.0)
	}
}

func TestSkewIsCorrectedFromTheFirstFrame(t *testing.T) {
	for _, skew := range [][]float64{{0, 0.02}, {0.5, 0}, {0, 1}, {0, -3.33}, {5, 0}, {-5, 5}} {
		a := newAir(2, 300)
		a.skew = skew
		m, sent := a.send()
		found := findAll(m.open(a.config()))
		require.Len(t, found, 2, skew)
		for f, got := range found {
			require.Less(t, errorDB(sent[f].received, got.lanes), -45.0, skew)
		}
	}
}

// A drop that starts before a frame leaves it with the end of its preamble, and
// one in the trailer with the start of that.
func TestFrameWithASpoiltEndIsDamaged(t *testing.T) {
	a := newAir(2, 900)
	a.noise = 1e-4
	whole, sent := a.send()
	start := int(a.start) + 2*sent[1].symbol
	for lost := 8; lost < 48; lost += 5 {
		for _, from := range []int{start - 20, start + 2*a.layout.Length() - lost} {
			m := &memory{}
			for _, lane := range whole.lanes {
				lane = slices.Clone(lane)
				copy(lane[from:from+lost+20], lane[start+601:]) // some payload takes the place of what was lost
				m.lanes = append(m.lanes, lane)
			}
			require.Equal(t, []int64{0}, sequences(findAll(m.open(a.config()))), "%d samples from %d", lost, from-start)
		}
	}
}

func TestEstimatesHoldForEveryKindOfAlphabet(t *testing.T) {
	for _, alphabet := range []sm.Alphabet{
		sm.PAM(2, sm.Levels(4, 1)), {NT: 2, Points: sm.QAM(16), Patterns: sm.Patterns(2, 1)},
		{NT: 3, Points: sm.PSK(8), Patterns: sm.Patterns(3, 2)},
	} {
		a := newAir(1, 4000)
		a.layout, a.noise, a.skew = frame.NewLayout(alphabet, 4000, 60), 0.01, make([]float64, 4)
		a.gains = [][]complex128{{1, 0.5i, -1}, {0.3, -1, 1i}, {1i, 1, 0.2}, {-0.7, 0.7i, 0.9 + 0.2i}}
		for i := range a.gains {
			a.gains[i] = a.gains[i][:alphabet.NT]
		}
		_, sent := a.symbols()
		noise, _ := (&air{layout: a.layout, gains: dsp.Lanes[complex128](4, alphabet.NT), noise: a.noise, skew: a.skew,
			sequences: a.sequences, gaps: a.gaps, codes: a.codes}).send()
		for i, lane := range sent[0].received {
			dsp.AddScaled(lane, noise.lanes[i], 1)
		}
		e := NewEstimator(a.layout, 4, false)
		e.Estimate(sent[0].received, 0, 0)
		require.InEpsilon(t, a.noise, e.Noise, 4/math.Sqrt(4*270), alphabet)
		for n, gains := range e.Gains {
			for i, gain := range gains {
				require.Less(t, cmplx.Abs(gain-a.gains[i][n]), 3*math.Sqrt(a.noise*e.GainError()), alphabet)
			}
		}
	}
}

func BenchmarkFrame(b *testing.B) {
	const frames = 256
	a := newAir(frames, 4000)
	a.noise = 0.002
	m, _ := a.send()
	found := findAll(m.open(a.config()))
	perFrame := func(b *testing.B) { b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*frames), "ns/frame") }
	b.Run("sync", func(b *testing.B) {
		for b.Loop() {
			s := m.open(a.config())
			for _, ok := s.Next(); ok; _, ok = s.Next() {
			}
		}
		perFrame(b)
	})
	b.Run("estimator", func(b *testing.B) {
		lanes := dsp.Lanes[float32](13, a.layout.PayloadSymbols)
		for b.Loop() {
			e := NewEstimator(a.layout, 2, false)
			for _, f := range found {
				e.Estimate(f.lanes, f.Sequence, 0)
				e.Observe(lanes, 0)
			}
		}
		perFrame(b)
	})
}
