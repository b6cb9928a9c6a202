//go:build unix

package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/cli"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
)

const (
	// asSmflow makes the test binary a user's own smflow, with the block gate.
	asSmflow = "SMFLOW_TEST_AS_MAIN"
	// patience is for a loaded machine: nothing is expected to take that long.
	patience, glance = 3 * time.Minute, 10 * time.Millisecond
)

func TestMain(m *testing.M) {
	flowfile.Register[gate]("gate", "Passes symbols on, when the test lets it")
	if os.Getenv(asSmflow) != "" {
		cli.Main()
	}
	os.Exit(m.Run())
}

// gate lets a test catch a sweep half way, however fast the machine. It holds
// up batch N while the file hold-N exists, and fails in Slurm's task N while
// fail-N does.
type gate struct {
	In  graph.In[stream.Symbol]  `help:"symbols"`
	Out graph.Out[stream.Symbol] `help:"the same"`

	env   *graph.Env
	batch uint64
}

func (g *gate) Setup(env *graph.Env) error {
	g.env, g.batch = env, env.Trial().Index
	g.Out.SetFormat(g.In.Format())
	env.WaitsOutside()
	return nil
}

func (g *gate) Memoryless() bool { return true }

func (g *gate) Run(context.Context) error {
	if exists("fail-" + os.Getenv("SLURM_ARRAY_TASK_ID")) {
		return errors.New("the node caught fire")
	}
	for exists(fmt.Sprint("hold-", g.batch)) && !g.env.Interrupted() {
		time.Sleep(glance)
	}
	return graph.Map(&g.In, &g.Out, func(dst, src *graph.Chunk[stream.Symbol]) { copy(dst.Lanes[0], src.Lanes[0]) })
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func write(t *testing.T, path, text string) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// enter moves to an empty folder, but for gated.toml: symbols with a gate.
func enter(t *testing.T) {
	t.Chdir(t.TempDir())
	text, err := fs.ReadFile(flowgraphs.FS, "symbols.toml")
	require.NoError(t, err)
	write(t, "gated.toml", strings.Replace(string(text), "detector -> ber", "detector -> gate -> ber", 1)+"[blocks.gate]\ntype = \"gate\"\n")
}

type outcome struct {
	code           int
	stdout, stderr string
}

// invoke runs a command line, split at spaces, within the test's process.
func invoke(t *testing.T, line string) outcome {
	var stdout, stderr strings.Builder
	code := cli.Run(t.Context(), strings.Fields(line), nil, &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

func succeed(t *testing.T, line string) outcome {
	t.Helper()
	got := invoke(t, line)
	require.Zero(t, got.code, "%s\n%s", line, got.stderr)
	return got
}

// process prepares a command line to run as a process of its own.
func process(t *testing.T, line string) *exec.Cmd {
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, strings.Fields(line)...)
	cmd.Env = append(os.Environ(), asSmflow+"=1")
	return cmd
}

// awaitBatch waits until a checkpoint holds the last point's batches before this one.
func awaitBatch(t *testing.T, path string, batch int) {
	t.Helper()
	require.Eventually(t, func() bool {
		var checkpoint struct{ Tallies []struct{ Next int } }
		text, _ := os.ReadFile(path)
		return json.Unmarshal(text, &checkpoint) == nil && checkpoint.Tallies[len(checkpoint.Tallies)-1].Next == batch
	}, patience, glance)
}
