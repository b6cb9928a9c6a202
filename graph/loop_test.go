package graph_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
)

// echo adds to each item the output of lag items before, which comes back to it through a loop.
type echo struct {
	In        graph.In[int]
	Back      graph.In[int] `backward:"true"`
	Out       graph.Out[int]
	lag       int64
	backLanes int
}

func (b *echo) Setup(*graph.Env) error {
	b.backLanes = b.Back.Format().Lanes
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *echo) Run(context.Context) error {
	for c, ok := b.In.RecvUpTo(1); ok; c, ok = b.In.RecvUpTo(1) {
		sum := c.Lanes[0][0]
		if c.Offset >= b.lag {
			back, ok := b.Back.RecvUpTo(1)
			if !ok {
				break
			}
			sum += back.Lanes[0][0]
		}
		next := b.Out.Next(1)
		if next.Lanes[0][0] = sum; !b.Out.Send(next) {
			break
		}
	}
	return nil
}

func looped(items int, lag int64, back *custom) (*graph.Graph, *echo) {
	g := graph.New(graph.Options{})
	e := graph.Add(g, "echo", &echo{lag: lag})
	graph.Connect(chain(g, items), &e.In)
	graph.Connect(&e.Out, &graph.Add(g, "back", back).In)
	graph.Connect(&back.Out, &e.Back)
	return g, e
}

func TestALoopComputesItsRecursion(t *testing.T) {
	for _, lag := range []int{1, 3, 40} {
		g, e := looped(200, int64(lag), &custom{})
		sink := graph.Add(g, "sink", &kept{})
		graph.Connect(&e.Out, &sink.In)
		require.NoError(t, g.Run(t.Context()))
		want := make([]int, 200)
		for i := range want {
			if want[i] = i; i >= lag {
				want[i] += want[i-lag]
			}
		}
		assert.Equal(t, want, sink.items)
		assert.Equal(t, 1, e.backLanes, "the block is set up again once its feedback has a format")
	}
}

func TestALoopDoesNotKeepItselfRunning(t *testing.T) {
	g, e := looped(-1, 2, &custom{})
	graph.Connect(&e.Out, &graph.Add(g, "sink", &custom{run: func(_ context.Context, b *custom) error {
		b.In.Recv()
		return nil
	}}).In)
	require.NoError(t, g.Run(t.Context()))
}

func TestALoopThatHoldsBackTooMuchIsExplained(t *testing.T) {
	g, _ := looped(200, 3, holdBack(5))
	require.ErrorContains(t, g.Run(t.Context()), "cannot go on: each block waits for the one before it, after 0 items from back.out to echo.back")
}

// steer sends 2 for the first ten items, and then for each ten what the ten before ended with, modulo 7, plus 97.
type steer struct {
	In  graph.In[int]
	Out graph.Out[float64]
}

func (b *steer) Setup(*graph.Env) error {
	b.Out.SetFormat(graph.Format{Lanes: 1, Rate: b.In.Format().Rate / 10})
	return nil
}

func (b *steer) Run(context.Context) error {
	w := graph.NewWindow(&b.In, 0)
	for value, end := 2, int64(10); ; end += 10 {
		c := b.Out.Next(1)
		if c.Lanes[0][0] = float64(value); !b.Out.Send(c) || !w.Fill(end) {
			return nil
		}
		value = w.Lane(0, end-1, end)[0]%7 + 97
	}
}

func TestALoopDrivesALiveParameter(t *testing.T) {
	var want []int
	for i, by := 0, 2; i < 300; i++ {
		if want = append(want, by*i); i%10 == 9 {
			by = min(100, by*i%7+97)
		}
	}
	for _, cores := range []int{1, 3} {
		g, sink, notes := scaled(graph.Options{Cores: cores, ChunkItems: 4}, 300)
		graph.Add(g, "steer", &steer{})
		require.NoError(t, g.Wire(graph.Connection{From: "scale", FromPort: "out", To: "steer", ToPort: "in"}))
		require.NoError(t, g.Wire(graph.Connection{From: "steer", FromPort: "out", To: "scale", ToPort: "by"}))
		_, err := g.Change(graph.Change{Time: 1, Name: "scale.by", Value: "1"})
		require.ErrorContains(t, err, "is driven by a connection")
		require.NoError(t, g.Run(t.Context()))
		assert.Equal(t, want, sink.items)
		assert.Equal(t, []string{"steer.out drives by past its limit, and it was held at 100"}, *notes)
	}
}
