package graph_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
)

// gauge measures the numbers from 1 to 100, and then last.
type gauge struct {
	name            string
	last            float64
	mean, sum, inDB *graph.Measure
}

func (b *gauge) Setup(env *graph.Env) error {
	b.mean, b.sum, b.inDB = env.Mean(b.name), env.Sum("total"), env.MeanDB("level_db")
	return nil
}

func (b *gauge) Run(context.Context) error {
	for i := range 100 {
		b.mean.Add(float64(i + 1))
		b.sum.Add(float64(i + 1))
		b.inDB.AddRatio(300, 3)
	}
	b.sum.Add(b.last)
	return nil
}

func TestMeasures(t *testing.T) {
	run := func(b *gauge) (*graph.Graph, error) {
		g := graph.New(graph.Options{})
		graph.Add(g, "gauge", b)
		return g, g.Run(t.Context())
	}
	g, err := run(&gauge{name: "size"})
	require.NoError(t, err)
	for i, want := range []float64{50.5, 5050, 20} {
		got, known := g.Readings()[i].Value()
		assert.True(t, known)
		assert.InDelta(t, want, got, 1e-9)
	}
	assert.Equal(t, graph.Amount{Total: 5 + 6 + 7 + 8, Per: 4}, g.Readings()[0].Parts[1], "25 stretches of four")

	for cause, b := range map[string]*gauge{"lower-case": {name: "=Size"}, "its own name": {name: "total"}, "finite": {name: "size", last: math.NaN()}} {
		_, err := run(b)
		assert.ErrorContains(t, err, cause)
	}
}
