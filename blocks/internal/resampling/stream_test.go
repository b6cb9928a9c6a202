package resampling

import (
	"context"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dsp/resample"
)

type block struct {
	In   graph.In[complex64]
	Out  graph.Out[complex64]
	step float64
}

func (b *block) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *block) Run(context.Context) error { return Stream(&b.In, &b.Out, b.step) }

func tone(cycles float64, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*cycles*float64(i)))
	}
	return x
}

// A tone is known between its samples, so the exact output is too.
func TestPassbandIsExactAndAliasesAreGoneTo65dB(t *testing.T) {
	const span = 32 // of the filter, in samples of the lower rate
	limit := math.Pow(10, -65.0/20)
	for _, step := range []float64{12.5 / 12, 12 / 12.5, 1.0 / 6, 2, 1.0003, 1 / 1.00002, math.Pi, 1 / math.E, 61.44 / 12, 100.1, 1.0 / resample.MaxStep} {
		stretch := max(1, step)
		var input graphtest.Stream[complex64]
		frequencies := []float64{0, 0.05, -0.2, 0.33, 0.4, resample.Passband, 1 - resample.Passband, -0.61, 0.9}
		for _, f := range frequencies {
			input.Lanes = append(input.Lanes, tone(f/stretch, int(2*span*stretch+300*step)))
		}
		got, err := graphtest.Once[complex64](&block{step: step}, input, graphtest.Chunking{})
		require.NoError(t, err)
		margin := int(span * stretch / step)
		for i, f := range frequencies {
			if math.Abs(f)/stretch > 0.5 {
				continue // not in the input
			}
			var worst float64
			for k := margin; k < len(got.Lanes[i])-margin; k++ {
				var want complex128
				if math.Abs(f) <= resample.Passband {
					want = cmplx.Rect(1, 2*math.Pi*f/stretch*step*float64(k))
				}
				worst = max(worst, cmplx.Abs(complex128(got.Lanes[i][k])-want))
			}
			assert.Less(t, worst, limit, "step %g, frequency %g", step, f)
		}
	}
}

func TestLengthAndTagsUnderAnyChunking(t *testing.T) {
	for _, step := range []float64{12.5 / 12, 0.3, 7, 1} {
		for _, n := range []int{0, 1, 5, 700} {
			input := graphtest.Of(tone(0.01, n), tone(0.02, n))
			length := math.Ceil(float64(n)/step - 1e-9)
			var want []graph.Tag
			for _, at := range []int{0, 4, 4, 351, 698, 699} {
				if at < n {
					input.Tags = append(input.Tags, graph.Tag{Offset: int64(at), Key: "mark", Value: float64(at)})
					want = append(want, graph.Tag{Offset: int64(min(length-1, math.Round(float64(at)/step))), Key: "mark", Value: float64(at)})
				}
			}
			got := graphtest.Run[complex64](t, func() *block { return &block{step: step} }, input)
			assert.Len(t, got.Lanes[1], int(length), "step %g, %d samples", step, n)
			assert.Equal(t, want, got.Tags, "step %g, %d samples", step, n)
		}
	}
}

func TestGapsAreCountedInOutputSamples(t *testing.T) {
	input := graphtest.Of(tone(0, 40))
	for i, missing := range []float64{0, 1, 1000} {
		input.Tags = append(input.Tags, graph.Tag{Offset: int64(4 * i), Key: stream.TagGap, Value: missing})
	}
	got := graphtest.Run[complex64](t, func() *block { return &block{step: 4} }, input)
	assert.Equal(t, []graph.Tag{{Offset: 0, Key: "gap"}, {Offset: 1, Key: "gap", Value: 1}, {Offset: 2, Key: "gap", Value: 250}}, got.Tags)
}

func TestPositionsStayExactAfterDays(t *testing.T) {
	const far = 1e15
	assert.Equal(t, int64(25*far-23), resample.New(12.5e6/12e6).First(24*far))
	assert.Equal(t, int64(far), resample.New(1e6/(1e6+20)).NearestOutput(far)-20*far/1e6)
}
