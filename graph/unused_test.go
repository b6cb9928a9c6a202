package graph_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
)

type fader struct {
	Fading string    `param:"fading" default:"rayleigh" choices:"rayleigh,rician"`
	K      float64   `param:"k" default:"4" only:"fading=rician"`
	Taps   []float64 `param:"taps"`
	Gap    int       `param:"gap" only:"taps!=[]"`
	Result graph.Result[findings]

	found findings
}

type findings []graph.Finding

func (f findings) String() string            { return "" }
func (f findings) Findings() []graph.Finding { return f }

func (b *fader) Setup(*graph.Env) error    { return nil }
func (b *fader) Run(context.Context) error { b.Result.Set(b.found); return nil }

func TestParametersWithoutEffectGetANote(t *testing.T) {
	notes := func(b *fader, chosen ...string) (all []string) {
		g := graph.New(graph.Options{Chosen: chosen, Note: func(_, text string) { all = append(all, text) }})
		graph.Add(g, "channel", b)
		require.NoError(t, g.Check())
		return all
	}
	assert.Empty(t, notes(&fader{K: 4}))
	assert.Empty(t, notes(&fader{Fading: "rician", K: 9, Taps: []float64{1}, Gap: 2}))
	assert.Equal(t, []string{
		`k = 9 has no effect with fading = "rayleigh"; it applies only if fading is rician`,
		`gap = 2 has no effect with taps = []; it applies only if taps is set`,
	}, notes(&fader{K: 9, Gap: 2}))
	assert.Len(t, notes(&fader{K: 4}, "channel.k"), 1)
}

func TestASymptomGivesWayToACause(t *testing.T) {
	symptom, cause := graph.Finding{Code: "errors", Unexplained: true}, graph.Finding{Code: "clipping"}
	mended := graph.Finding{Code: "skew", Corrected: true}
	reported := func(first, second graph.Finding) []graph.Finding {
		g := graph.New(graph.Options{})
		graph.Add(g, "a", &fader{found: findings{first}})
		graph.Add(g, "b", &fader{found: findings{second, first}})
		require.NoError(t, g.Run(t.Context()))
		return g.Findings()
	}
	assert.Equal(t, []graph.Finding{cause}, reported(symptom, cause))
	assert.Equal(t, []graph.Finding{symptom, mended}, reported(symptom, mended))
}
