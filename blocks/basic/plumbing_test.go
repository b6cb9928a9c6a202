package basic

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// word stands for an item type of a user's own.
type word struct{ text string }

func TestHeadSkipAndDiscardTakeAnyItem(t *testing.T) {
	input := graphtest.Of([]word{{"a"}, {"b"}, {"c"}, {"d"}})
	input.Tags = []graph.Tag{{Offset: 0, Key: "first"}, {Offset: 3, Key: "last"}}
	head := graphtest.Run[word](t, func() *Head { return &Head{Items: 3} }, input)
	assert.Equal(t, [][]word{{{"a"}, {"b"}, {"c"}}}, head.Lanes)
	assert.Equal(t, []graph.Tag{{Offset: 0, Key: "first"}}, head.Tags)
	rest := graphtest.Run[word](t, func() *Skip { return &Skip{Items: 2} }, input)
	assert.Equal(t, [][]word{{{"c"}, {"d"}}}, rest.Lanes)
	assert.Equal(t, []graph.Tag{{Offset: 1, Key: "last"}}, rest.Tags)
	var sink *Discard
	graphtest.Run[word](t, func() *Discard { sink = &Discard{}; return sink }, input)
	assert.Equal(t, Count{4}, sink.Result.Get())
}

func TestSelectPicksAntennas(t *testing.T) {
	input := graphtest.Of([]float32{1, 2}, []float32{3, 4}, []float32{5, 6})
	got := graphtest.Run[float32](t, func() *Select { return &Select{Antennas: []int{2, 0, 2}} }, input)
	assert.Equal(t, [][]float32{{5, 6}, {1, 2}, {5, 6}}, got.Lanes)
	_, err := graphtest.Once[float32](&Select{Antennas: []int{3}}, input, graphtest.Chunking{})
	require.ErrorContains(t, err, "names antenna 3, but the stream has 3")
}

func TestSelectKeepsEachAntennasGains(t *testing.T) {
	whole := stream.Reception{Alphabet: stream.Alphabet{NT: 2, Points: []complex128{1, -1}, Patterns: [][]int{{0}, {1}}}, NR: 3}
	input := graphtest.Stream[stream.Observation]{Format: stream.WithReception(graph.Format{}, whole)}
	for lane := range whole.Lanes() {
		input.Lanes = append(input.Lanes, []stream.Observation{stream.Observation(lane)})
	}
	before := &graph.Chunk[stream.Observation]{Lanes: input.Lanes}
	for _, antennas := range [][]int{{2, 0}, {1}, {0, 1, 2}} {
		got := graphtest.Run[stream.Observation](t, func() *Select { return &Select{Antennas: antennas} }, input)
		part, err := stream.ReceptionOf(got.Format, "out")
		require.NoError(t, err)
		after := &graph.Chunk[stream.Observation]{Lanes: got.Lanes}
		assert.Equal(t, whole.Noise(before, 0), part.Noise(after, 0))
		for i, antenna := range antennas {
			assert.Equal(t, whole.Received(before, 0, antenna), part.Received(after, 0, i))
			assert.Equal(t, whole.Gain(before, 0, antenna, 1), part.Gain(after, 0, i, 1))
		}
	}
}

// ofTwo runs a block with the ports in, other and out.
func ofTwo[T any](t *testing.T, block graph.Block, in, other graphtest.Stream[T]) (out graphtest.Stream[T], notes string, err error) {
	g := graph.New(graph.Options{Note: func(_, text string) { notes += text }})
	graph.Add(g, "block", block)
	graph.Add(g, "in", &graphtest.Source[T]{Stream: in})
	graph.Add(g, "other", &graphtest.Source[T]{Stream: other, Chunking: graphtest.Chunkings()[1]})
	sink := graph.Add(g, "sink", &graphtest.Sink[T]{})
	for _, port := range []string{"in", "other"} {
		require.NoError(t, g.Wire(graph.Connection{From: port, FromPort: "out", To: "block", ToPort: port}))
	}
	require.NoError(t, g.Wire(graph.Connection{From: "block", FromPort: "out", To: "sink", ToPort: "in"}))
	err = g.Run(t.Context())
	return sink.Stream, notes, err
}

func TestJoinEndsWithTheShorterAndSaysSo(t *testing.T) {
	left, right := graphtest.Of([]int{1, 2, 3}), graphtest.Of([]int{4, 5}, []int{6, 7})
	left.Tags, right.Tags = []graph.Tag{{Offset: 1, Key: "gap"}}, []graph.Tag{{Offset: 0, Key: "mark"}, {Offset: 1, Key: "gap"}}
	got, notes, err := ofTwo(t, &Join{}, left, right)
	require.NoError(t, err)
	assert.Equal(t, [][]int{{1, 2}, {4, 5}, {6, 7}}, got.Lanes)
	assert.Equal(t, right.Tags, got.Tags)
	assert.Contains(t, notes, "longer")
	_, notes, err = ofTwo(t, &Join{}, right, right)
	require.NoError(t, err)
	assert.Empty(t, notes)
}

func TestArithmetic(t *testing.T) {
	x := graphtest.Of([]complex64{1, 2i, 3}, []complex64{4, 5, 6})
	got, notes, err := ofTwo(t, &Add{}, x, graphtest.Of([]complex64{10, 20}))
	require.NoError(t, err)
	assert.Equal(t, [][]complex64{{11, 20 + 2i, 3}, {14, 25, 6}}, got.Lanes)
	assert.Contains(t, notes, "ended after 2 items")

	got, _, err = ofTwo(t, &Multiply{}, x, x)
	require.NoError(t, err)
	assert.Equal(t, [][]complex64{{1, -4, 9}, {16, 25, 36}}, got.Lanes)
	energies, _, err := ofTwo(t, &Multiply{}, graphtest.Of([]float32{2, 3}), graphtest.Of([]float32{4, 5, 6}))
	require.NoError(t, err)
	assert.Equal(t, [][]float32{{8, 15}}, energies.Lanes)

	_, _, err = ofTwo(t, &Add{}, graphtest.Of([]stream.Symbol{1}), graphtest.Of([]stream.Symbol{1}))
	require.ErrorContains(t, err, "has no arithmetic")
	_, _, err = ofTwo(t, &Add{}, graphtest.Of([]complex64{1}), x)
	require.ErrorContains(t, err, "has 2 antennas, and port in has 1")
	faster := x
	x.Format.Rate, faster.Format.Rate = 1e6, 2e6
	_, _, err = ofTwo(t, &Add{}, x, faster)
	require.ErrorContains(t, err, "resampler")
}

func TestTone(t *testing.T) {
	got := graphtest.Run[complex64](t, func() *Tone {
		return &Tone{FrequencyHz: -1234.5, Amplitude: 0.5, PhaseDeg: 90, Antennas: 2, Samples: 2500, SampleRate: 1e4}
	}, graphtest.Of[complex64]())
	require.Len(t, got.Lanes[1], 2500)
	for n, y := range got.Lanes[1] {
		require.Less(t, cmplx.Abs(complex128(y)-0.5i*cmplx.Rect(1, -2*math.Pi*0.12345*float64(n))), 1e-6)
	}
}

func TestFIRIsAConvolution(t *testing.T) {
	x := make([]complex64, 300)
	for n := range x {
		x[n] = complex(float32(n%7), float32(n%5))
	}
	input := graphtest.Of(x)
	input.Tags = []graph.Tag{{Offset: 299, Key: "mark"}}
	for delay, taps := range [][]complex64{{2}, {1, 3, 0, -2}, {0.5, 1i, 4 - 1i, 0, 2}} {
		want := make([]complex64, len(x)+len(taps)-1)
		for n := range x {
			for k, tap := range taps {
				want[n+k] += tap * x[n]
			}
		}
		got := graphtest.Run[complex64](t, func() *FIR { return &FIR{Taps: taps} }, input)
		assert.Equal(t, want, got.Lanes[0])
		assert.Equal(t, []graph.Tag{{Offset: int64(299 + delay), Key: "mark"}}, got.Tags)
	}
}
