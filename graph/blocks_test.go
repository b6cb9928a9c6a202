package graph_test

import (
	"context"
	"testing"

	"go.uber.org/goleak"

	"github.com/smflow/smflow/graph"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// count sends 0, 1, 2, … and tags every hundredth item.
type count struct {
	Out graph.Out[int]
	N   int `param:"n" default:"1000" min:"-1" help:"items to send; -1 for no end"`
}

func (b *count) Setup(*graph.Env) error {
	b.Out.SetFormat(graph.Format{Lanes: 1, Rate: 1})
	return nil
}

func (b *count) Run(context.Context) error {
	for next := 0; next != b.N; {
		n := b.Out.Size()
		if b.N >= 0 {
			n = min(n, b.N-next)
		}
		c := b.Out.Next(n)
		for k := range n {
			if c.Lanes[0][k] = next; next%100 == 0 {
				c.Tags = append(c.Tags, graph.Tag{Offset: int64(next), Key: "hundred", Value: float64(next)})
			}
			next++
		}
		if !b.Out.Send(c) {
			break
		}
	}
	return nil
}

// custom is a block of one input and one output whose parts a test fills in.
type custom struct {
	In    graph.In[int]  `optional:"true"`
	Out   graph.Out[int] `optional:"true"`
	setup func(*custom, *graph.Env) error
	open  func(*custom) error
	run   func(context.Context, *custom) error

	env            *graph.Env
	opened, closed int
}

func (b *custom) Setup(env *graph.Env) error {
	b.env = env
	b.Out.SetFormat(graph.Format{Lanes: 1, Rate: b.In.Format().Rate})
	if b.setup != nil {
		return b.setup(b, env)
	}
	return nil
}

func (b *custom) Open(context.Context) error {
	if b.open != nil {
		if err := b.open(b); err != nil {
			return err
		}
	}
	b.opened++
	return nil
}

func (b *custom) Close() error {
	b.closed++
	return nil
}

func (b *custom) Run(ctx context.Context) error {
	if b.run != nil {
		return b.run(ctx, b)
	}
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[int]) { copy(dst.Lanes[0], src.Lanes[0]) })
}

// holdBack passes its input on unchanged, but only once it is lag items behind.
func holdBack(lag int64) *custom {
	return &custom{run: func(_ context.Context, b *custom) error {
		w := graph.NewWindow(&b.In, 0)
		for from := int64(0); ; from = b.Out.Offset() {
			w.Fill(from + lag + 1)
			to := min(from+int64(b.Out.Size()), w.Len())
			if to == from {
				return nil
			}
			c := b.Out.Next(int(to - from))
			copy(c.Lanes[0], w.Lane(0, from, to))
			w.Discard(to)
			w.TakeTags(to)
			if !b.Out.Send(c) {
				return nil
			}
		}
	}}
}

// join reads two streams in step, and counts the items that agree.
type join struct {
	A, B  graph.In[int]
	equal int
}

func (b *join) Setup(*graph.Env) error { return nil }

func (b *join) Run(context.Context) error {
	for c, ok := b.A.Recv(); ok; c, ok = b.A.Recv() {
		for rest := c.Lanes[0]; len(rest) > 0; {
			other, ok := b.B.RecvUpTo(len(rest))
			if !ok {
				return nil
			}
			for k, item := range other.Lanes[0] {
				if item == rest[k] {
					b.equal++
				}
			}
			rest = rest[other.Len():]
		}
	}
	return nil
}

func drop(_ context.Context, b *custom) error {
	for _, ok := b.In.Recv(); ok; _, ok = b.In.Recv() {
	}
	return nil
}

// chain adds a source and blocks named a, b, c, …, each feeding the next.
func chain(g *graph.Graph, items int, blocks ...*custom) *graph.Out[int] {
	out := &graph.Add(g, "source", &count{N: items}).Out
	for i, b := range blocks {
		graph.Connect(out, &graph.Add(g, string(rune('a'+i)), b).In)
		out = &b.Out
	}
	return out
}
