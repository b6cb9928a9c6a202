package graphtest_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// runningSum adds up its input. If forgetful, it starts again with each chunk.
type runningSum struct {
	In        graph.In[int]
	Out       graph.Out[int]
	forgetful bool
}

func (b *runningSum) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *runningSum) Run(context.Context) error {
	sum := 0
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[int]) {
		if b.forgetful {
			sum = 0
		}
		for k, x := range src.Lanes[0] {
			sum += x
			dst.Lanes[0][k] = sum
		}
	})
}

// recorder keeps the first failure in place of ending the test.
type recorder struct {
	testing.TB
	failure string
}

func (r *recorder) Fatalf(format string, args ...any) {
	if r.failure == "" {
		r.failure = fmt.Sprintf(format, args...)
	}
}

func TestRunPassesABlockThatIgnoresChunking(t *testing.T) {
	got := graphtest.Run[int](t, func() *runningSum { return &runningSum{} }, graphtest.Of([]int{1, 2, 3}))
	require.Equal(t, [][]int{{1, 3, 6}}, got.Lanes)
}

func TestRunCatchesABlockThatDependsOnChunking(t *testing.T) {
	r := &recorder{TB: t}
	graphtest.Run[int](r, func() *runningSum { return &runningSum{forgetful: true} }, graphtest.Of([]int{1, 2, 3}))
	require.Equal(t, "fed one at a time instead of whole, item 1 of lane 0 was 2, not 3", r.failure)
}
