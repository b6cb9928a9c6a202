package graph_test

import (
	"context"
	"fmt"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

// Gain multiplies each item by a factor.
type Gain struct {
	In     graph.In[float64]
	Out    graph.Out[float64]
	Factor float64 `param:"factor" default:"2" min:"0" help:"what to multiply by"`
}

func (b *Gain) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *Gain) Run(context.Context) error {
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[float64]) {
		for i, lane := range src.Lanes {
			for k, x := range lane {
				dst.Lanes[i][k] = b.Factor * x
			}
		}
	})
}

func Example() {
	g := graph.New(graph.Options{})
	source := graph.Add(g, "source", &graphtest.Source[float64]{Stream: graphtest.Of([]float64{1, 2, 3})})
	gain := graph.Add(g, "gain", graph.Default[Gain]())
	sink := graph.Add(g, "sink", &graphtest.Sink[float64]{})
	graph.Connect(&source.Out, &gain.In)
	graph.Connect(&gain.Out, &sink.In)
	if err := g.Run(context.Background()); err != nil {
		fmt.Println(err)
	}
	fmt.Println(sink.Stream.Lanes)
	// Output: [[2 4 6]]
}
