package basic

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestConstant(t *testing.T) {
	got := graphtest.Run[complex64](t, func() *Constant {
		return &Constant{Value: -0.5, Antennas: 2, Samples: 100, SampleRate: 1e6}
	}, graphtest.Of[complex64]())
	lane := slices.Repeat([]complex64{-0.5}, 100)
	assert.Equal(t, [][]complex64{lane, lane}, got.Lanes)
	assert.Equal(t, 1e6, got.Format.Rate)
}

func TestGain(t *testing.T) {
	input := graphtest.Of(slices.Repeat([]complex64{1 + 2i}, 50), slices.Repeat([]complex64{-3}, 50))
	input.Tags = []graph.Tag{{Offset: 9, Key: "mark"}}
	got := graphtest.Run[complex64](t, func() *Gain { return &Gain{GainDB: 20, PhaseDeg: 90} }, input)
	for i, want := range []complex128{-20 + 10i, -30i} {
		require.Len(t, got.Lanes[i], 50)
		for _, y := range got.Lanes[i] {
			assert.Less(t, cmplx.Abs(complex128(y)-want), 1e-5)
		}
	}
	assert.Equal(t, input.Tags, got.Tags)
}

func TestNullSinkCounts(t *testing.T) {
	for _, n := range []int{0, 100} {
		sink := &NullSink{}
		graphtest.Run[complex64](t, func() *NullSink { sink = &NullSink{}; return sink }, graphtest.Of(make([]complex64, n)))
		assert.Equal(t, Count{int64(n)}, sink.Result.Get())
	}
}
