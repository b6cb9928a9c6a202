package graph_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestCheckListsEveryFaultAndOpensNothing(t *testing.T) {
	g := graph.New(graph.Options{})
	innocent := &custom{}
	picky := &custom{setup: func(*custom, *graph.Env) error {
		return errors.Join(graph.BadParam("x", "too small"), graph.BadPort("in", "too wide"))
	}}
	echo := &custom{setup: func(*custom, *graph.Env) error { return errors.New("only an echo") }}
	chain(g, 1, innocent, picky, echo)
	graph.Add(g, "a", &custom{})
	graph.Add(g, "negative", &count{N: -2})
	j := graph.Add(g, "join", &join{})
	graph.Connect(&innocent.Out, &j.A)
	graph.Connect(&picky.Out, &j.A)
	p, q := graph.Add(g, "p", &custom{}), graph.Add(g, "q", &custom{})
	graph.Connect(&p.Out, &q.In)
	graph.Connect(&q.Out, &p.In)
	graph.Connect(&(&count{}).Out, &graph.Add(g, "orphan", &custom{}).In)

	var faults graph.Faults
	require.ErrorAs(t, g.Run(t.Context()), &faults)
	for _, want := range []string{
		"a: two blocks have this name",
		"negative.n: -2 is out of range; use a value of at least -1",
		"negative.out: this output is not connected",
		"join.a: is fed by both a.out and b.out",
		"join.b: this input is not connected",
		"p: is in a cycle, p -> q -> p",
		"orphan.in: is connected to a block that is not in this graph",
		"b.x: too small",
		"b.in: too wide",
	} {
		require.ErrorContains(t, faults, want)
	}
	require.Len(t, faults, 9)
	require.Zero(t, innocent.opened)
}

func TestWireRefusesPortsOfDifferentTypes(t *testing.T) {
	g := graph.New(graph.Options{})
	graph.Add(g, "source", graph.Default[count]())
	graph.Add(g, "sink", &graphtest.Sink[float32]{})
	require.ErrorContains(t, g.Wire(graph.Connection{From: "source", FromPort: "out", To: "sink", ToPort: "in"}),
		"sink.in: takes float32, but source.out gives int")
	require.Empty(t, g.Connections())
	require.Equal(t, 1000, g.Block("source").(*count).N)
}

func TestConnectingPortsOfDifferentTypesDoesNotCompile(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	output, err := exec.Command("go", "build", "./testdata/mismatch").CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "In[float32]")
}

func TestOutputNeverOverwritesAnInput(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("input", nil, 0o600))
	require.NoError(t, os.Link("input", "hard"))
	require.NoError(t, os.Symlink("input", "soft"))
	absolute, err := filepath.Abs("input")
	require.NoError(t, err)
	check := func(protect []string, reads string, writes ...string) error {
		g := graph.New(graph.Options{Protect: protect})
		graph.Add(g, "block", &custom{setup: func(_ *custom, env *graph.Env) error {
			env.Reads(reads)
			for _, path := range writes {
				env.Writes(path)
			}
			return nil
		}})
		return g.Check()
	}
	for _, alias := range []string{"input", "./input", absolute, "hard", "soft"} {
		require.ErrorContains(t, check(nil, "input", alias), "would overwrite "+alias)
	}
	require.ErrorContains(t, check([]string{"input"}, "other", "soft"), "an input of this run")
	require.ErrorContains(t, check(nil, "input", "new", "./new"), "also written by block")
	require.NoError(t, check(nil, "-", "-", "new", os.DevNull, os.DevNull))
}
