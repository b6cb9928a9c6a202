package rx_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/linktest"
)

type symbols = graphtest.Stream[stream.Symbol]

// count runs a counter under every chunking. sent may be empty.
func count(t *testing.T, frames int64, got, sent symbols) (result rx.Errors, err error) {
	t.Helper()
	for i, chunking := range graphtest.Chunkings() {
		g := graph.New(graph.Options{})
		counter := graph.Add(g, "ber", &rx.Counter{Seed: 1, Frames: frames})
		graph.Connect(&graph.Add(g, "got", &graphtest.Source[stream.Symbol]{Stream: got, Chunking: chunking}).Out, &counter.In)
		if sent.Lanes != nil {
			graph.Connect(&graph.Add(g, "sent", &graphtest.Source[stream.Symbol]{Stream: sent}).Out, &counter.Sent)
		}
		if err = g.Run(t.Context()); i > 0 && err == nil {
			require.Equal(t, result, counter.Result.Get(), chunking.String())
		}
		result = counter.Result.Get()
	}
	return result, err
}

func TestCounterMatchesVectors(t *testing.T) {
	for _, v := range linktest.Vectors(t, "counter") {
		lanes := linktest.Items[stream.Symbol](v.In)
		sent, got := symbols{Format: v.Format(t), Lanes: lanes[:1]}, symbols{Format: v.Format(t), Lanes: lanes[1:]}
		e, err := count(t, 0, got, sent)
		require.NoError(t, err)
		require.Equal(t, v.Out[0], []float64{
			float64(e.SymbolErrors), float64(e.DetectableErrors), float64(e.LevelErrors), float64(e.BitErrors), e.Fades.Bit.Squares,
		})
		require.EqualValues(t, 300, e.Fades.Count)
		text, err := json.Marshal(e)
		require.NoError(t, err)
		require.NotContains(t, string(text), "frames_found")

		short := symbols{Format: v.Format(t), Lanes: [][]stream.Symbol{lanes[0][:299]}}
		_, err = count(t, 0, short, sent)
		require.ErrorContains(t, err, "ended after 299 symbols")
		_, err = count(t, 0, got, short)
		require.ErrorContains(t, err, "more decisions")
		_, err = count(t, 0, got, symbols{})
		require.ErrorContains(t, err, "ber.sent: is needed")
	}
}

var twoByFour = graph.WithAttr(graph.Format{}, stream.Constellation{NT: 2, Levels: []float64{1, 2, 3, 4}})

func TestErrorsWithinOneFadeAreSummedBeforeSquaring(t *testing.T) {
	format := graph.WithAttr(twoByFour, stream.Fading{Symbols: 3})
	e, err := count(t, 0,
		symbols{Format: format, Lanes: [][]stream.Symbol{{1, 1, 1, 0, 0, 0, 1, 1}}},
		symbols{Format: format, Lanes: [][]stream.Symbol{make([]stream.Symbol, 8)}})
	require.NoError(t, err)
	require.EqualValues(t, 3, e.Fades.Count)
	require.Equal(t, 9.0+9+4, e.Fades.LengthSquares)
	require.Equal(t, rx.Moments{Squares: 9 + 0 + 4, Cross: 9 + 0 + 4}, e.Fades.Symbol)
}

// received returns the frames with the given numbers, from the vectors of the
// bit source: 70 bits each, so that the last of 24 symbols has 2 of padding.
func received(t *testing.T, sequences ...int) symbols {
	bits := linktest.Vectors(t, "bits")[0].Out[0]
	s := symbols{Format: graph.WithAttr(twoByFour, stream.Packets{Bits: 70}), Lanes: make([][]stream.Symbol, 1)}
	for _, sequence := range sequences {
		s.Tags = append(s.Tags, frameTag(len(s.Lanes[0]), sequence))
		for b := range slices.Chunk(append(slices.Clone(bits[70*sequence:][:70]), 0, 0), 3) {
			level := []int{0, 1, 3, 2}[int(2*b[1]+b[2])]
			s.Lanes[0] = append(s.Lanes[0], stream.NewSymbol(int(b[0]), level))
		}
	}
	return s
}

func TestCounterRegeneratesFramesAndCountsTheLostOnes(t *testing.T) {
	for _, c := range []struct {
		sequences    []int
		frames, lost int64
	}{
		{[]int{0, 1, 2}, 3, 0}, {[]int{1}, 5, 4}, {nil, 5, 5}, {[]int{0, 2}, 0, 1}, {[]int{1, 2}, 0, 0},
		{[]int{0, 1, 1, 2}, 3, 2}, // sent twice
	} {
		e, err := count(t, c.frames, received(t, c.sequences...), symbols{})
		require.NoError(t, err)
		found := int64(len(c.sequences))
		require.Equal(t, []int64{found, c.lost, 24 * found, 70 * found, 0},
			[]int64{e.FramesFound, e.FramesLost, e.Symbols, e.Bits, e.BitErrors}, "%+v", c)
	}
	e, err := count(t, 0, received(t, 1), received(t, 0, 1, 2))
	require.NoError(t, err)
	require.Equal(t, []int64{1, 2, 0}, []int64{e.FramesFound, e.FramesLost, e.BitErrors})
	text, err := json.Marshal(e)
	require.NoError(t, err)
	require.Contains(t, string(text), `"frames_found":1,"frames_lost":2`)
}

func TestPaddingIsNotCounted(t *testing.T) {
	got := received(t, 0, 1)
	got.Lanes[0][23] += stream.NewSymbol(0, 2)
	got.Lanes[0][47] ^= stream.NewSymbol(1, 2)
	e, err := count(t, 2, got, symbols{})
	require.NoError(t, err)
	require.Equal(t, []int64{1, 0, 1}, []int64{e.SymbolErrors, e.LevelErrors, e.BitErrors})
}

func TestFramesWithinOneFadeCountAsOne(t *testing.T) {
	got := received(t, 0, 1, 2)
	got.Format = graph.WithAttr(got.Format, stream.Fading{Symbols: 48})
	e, err := count(t, 3, got, symbols{})
	require.NoError(t, err)
	require.EqualValues(t, 2, e.Fades.Count)
	require.Equal(t, 48.0*48+24*24, e.Fades.LengthSquares)
}
