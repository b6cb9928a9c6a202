package graph_test

import (
	"context"
	"flag"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/smflow/smflow/graph"
)

func TestWindowReadsTheStreamPaddedWithZeros(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		items, history := rapid.IntRange(0, 500).Draw(t, "items"), rapid.IntRange(0, 20).Draw(t, "history")
		steps := rapid.SliceOfN(rapid.Int64Range(0, 60), 1, 30).Draw(t, "steps")
		var got, want []int
		var covered, wantCovered []bool
		var tags []graph.Tag
		from := -int64(history)
		g := graph.New(graph.Options{ChunkItems: rapid.IntRange(1, 70).Draw(t, "chunk")})
		chain(g, items, &custom{run: func(_ context.Context, b *custom) error {
			w := graph.NewWindow(&b.In, history)
			for _, step := range steps {
				to := from + step
				covered, wantCovered = append(covered, w.Fill(to)), append(wantCovered, to <= int64(items))
				got = append(got, w.Lane(0, from, to)...)
				tags = append(tags, w.TakeTags(to)...)
				for k := int(from); k < int(to); k++ {
					if want = append(want, k); k < 0 || k >= items {
						want[len(want)-1] = 0
					}
				}
				from += step / 2
				w.Discard(from)
			}
			return nil
		}})
		require.NoError(t, g.Run(context.Background()))
		require.Equal(t, want, got)
		require.Equal(t, wantCovered, covered)
		for i, tag := range tags {
			require.EqualValues(t, 100*i, tag.Offset)
		}
	})
}
