package figure

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	_ "github.com/smflow/smflow/blocks/impair"
	_ "github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

// swept sweeps a shipped flowgraph, or one given as text, for 2000 symbols a
// point. Arguments that start with "set " are settings, and the others axes.
func swept(t *testing.T, flow string, args ...string) *result.Result {
	t.Helper()
	s := sweep.Study{Rules: result.Rules{MaxSymbols: 2000}}
	var err error
	if strings.Contains(flow, "\n") {
		s.File, err = flowfile.Parse("test.toml", []byte(flow), flowgraphs.FS)
	} else {
		s.File, err = flowfile.Load(flow, flowgraphs.FS)
	}
	require.NoError(t, err)
	var axes []string
	for _, arg := range args {
		if setting, ok := strings.CutPrefix(arg, "set "); ok {
			name, value, _ := strings.Cut(setting, "=")
			s.Config.Set = append(s.Config.Set, flowfile.Setting{Name: name, Value: value})
		} else {
			axes = append(axes, arg)
		}
	}
	s.Points, err = sweep.Grid(axes...)
	require.NoError(t, err)
	r, err := sweep.Run(t.Context(), s, sweep.Options{})
	require.NoError(t, err)
	return r
}

// edited returns a shipped flowgraph with one replacement and more blocks.
func edited(t testing.TB, name, old, replacement, blocks string) string {
	t.Helper()
	text, err := fs.ReadFile(flowgraphs.FS, name+".toml")
	require.NoError(t, err)
	require.Contains(t, string(text), old)
	return strings.Replace(string(text), old, replacement, 1) + "\n" + blocks
}

func twoDetectors(t *testing.T) string {
	return edited(t, "symbols", `"mapper -> ber.sent",`, `"mapper -> ber.sent", "channel -> coherent -> second", "mapper -> second.sent",`,
		"[blocks.coherent]\ntype = \"c-ml\"\n[blocks.second]\ntype = \"counter\"\n")
}
