package view

import (
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/config/catalog"
)

func init() { flowfile.Register[dial]("dial", "Sends records of its level, slowly and for ever") }

type dial struct {
	Out   graph.Out[record]
	Level float64 `param:"level" live:"true" min:"0" max:"10"`
}

func (b *dial) Setup(*graph.Env) error {
	b.Out.SetFormat(graph.Format{Lanes: 1, Rate: 1})
	return nil
}

func (b *dial) Run(context.Context) error {
	for {
		c := b.Out.Next(b.Out.Steady(b.Out.Offset(), 1))
		if c.Lanes[0][0] = (record{Text: fmt.Sprint(b.Level)}); !b.Out.Send(c) {
			return nil
		}
		time.Sleep(time.Millisecond)
	}
}

func turnable(t *testing.T, control bool) *viewed {
	v := serveOn(t, 0, control, parsed(t, "turnable", `
connect = ["dial -> listener"]
vars.level = 1
blocks.dial = {type = "dial", level = "$level"}
blocks.listener = {type = "listener"}`))
	ctx, stop := context.WithCancel(t.Context())
	wait := v.start(ctx)
	t.Cleanup(func() {
		stop()
		assert.NoError(t, wait())
	})
	return v
}

func TestOnlyTheSecretAddressChangesARun(t *testing.T) {
	v := turnable(t, true)
	bare := fmt.Sprintf("http://%s/", v.address)
	for _, address := range []string{bare, bare + "guess/", bare + v.secret[1:] + "/"} {
		_, err := Set(t.Context(), address, "level", "3")
		require.ErrorContains(t, err, "needs its secret")
	}
	status, _ := v.request("POST", "set", "Origin", "http://localhost:1")
	assert.Equal(t, http.StatusForbidden, status)
	_, err := Set(t.Context(), v.URL(), "levle", "3")
	require.ErrorContains(t, err, `did you mean "level"?`)
	assert.Empty(t, v.flow.Graph.Changes())

	seconds, err := Set(t.Context(), strings.TrimSuffix(v.URL(), "/"), "level", "3")
	require.NoError(t, err)
	assert.Equal(t, []graph.Change{{Time: seconds, Name: "level", Value: "3"}}, v.flow.Graph.Changes())
}

func TestAPlainViewIsReadOnly(t *testing.T) {
	v := turnable(t, false)
	_, err := Set(t.Context(), v.URL(), "level", "3")
	require.ErrorContains(t, err, "start the run with --control")
	assert.Empty(t, v.flow.Graph.Changes())
}

// viewWithoutRunning fails if a connection has no probe, or the page's first answer cannot be made.
func viewWithoutRunning(t *testing.T, flow *flowfile.Flow) {
	s, err := Start(Config{Flow: flow, Control: true})
	require.NoError(t, err)
	defer s.Close()
	v := &viewed{Server: s, t: t, flow: flow}
	assert.Len(t, v.poll(v.probeNames()...).Probes, len(v.probes))
	for _, c := range s.outline.Connections {
		assert.Contains(t, v.probes, c.Probe)
	}
}

func TestEveryShippedFlowgraphCanBeViewed(t *testing.T) {
	names, err := fs.Glob(flowgraphs.FS, "*.toml")
	require.NoError(t, err)
	for _, name := range names {
		file := shipped(t, strings.TrimSuffix(name, ".toml"))
		// Those that need files are given names; nothing is opened.
		var config flowfile.Config
		flow, err := file.Build(config)
		for _, variable := range []string{"in", "out"} {
			if err != nil && strings.Contains(err.Error(), "--set "+variable+"=") {
				config.Set = append(config.Set, flowfile.Setting{Name: variable, Value: variable + ".cf32"})
				flow, err = file.Build(config)
			}
		}
		require.NoError(t, err, name)
		viewWithoutRunning(t, flow)
	}
}

func TestEveryStockBlockCanBeViewed(t *testing.T) {
	for _, kind := range catalog.All() {
		g := graph.New(graph.Options{})
		flow := &flowfile.Flow{Graph: g}
		add := func(name string, kind *catalog.Type) {
			graph.Add(g, name, kind.New().Interface().(graph.Block))
			flow.Blocks = append(flow.Blocks, flowfile.Block{Name: name, Type: kind.Name})
		}
		add("block", kind)
		add("source", catalog.Find("dial"))
		for _, p := range kind.Ports {
			if p.Input {
				_ = g.Wire(graph.Connection{From: "source", FromPort: "out", To: "block", ToPort: p.Name}) // fits only a port for any item
				continue
			}
			add(p.Name, catalog.Find("null_sink"))
			_ = g.Wire(graph.Connection{From: "block", FromPort: p.Name, To: p.Name, ToPort: "in"})
		}
		s, err := Start(Config{Flow: flow})
		require.NoError(t, err, kind.Name)
		assert.Len(t, s.outline.Connections, len(g.Connections()), kind.Name)
		s.Close()
	}
}

func TestBlocksForAnyItemAreProbed(t *testing.T) {
	v := serve(t, parsed(t, "cut", `
connect = ["teller -> first -> listener"]
blocks.teller = {type = "teller", text = "hello"}
blocks.first = {type = "head", items = 2}
blocks.listener = {type = "listener"}`)).run()
	assert.Equal(t, []string{"{Step:0 Text:hello}", "{Step:0 Text:hello}"}, v.poll("first.out").Probes["first.out"].Records)
}
