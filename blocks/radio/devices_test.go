package radio_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/uhdsim"
)

// bench is a transmitter and a receiver that hear each other and nobody else.
type bench struct {
	tx, rx string // device arguments
	log    string // what the device behind libuhd saw

	clock, time []string // the sources that suit the radios
}

func goBench(t *testing.T) bench {
	args := "sim,air=" + strings.ReplaceAll(t.Name(), ",", " ")
	return bench{tx: args, rx: args, clock: []string{"external", "mimo"}, time: []string{"external", "mimo"}}
}

// uhdBench has a simulated B210 at each end.
func uhdBench(t *testing.T) bench {
	folder, err := os.MkdirTemp("", "log") // t.TempDir's name may hold a comma or an equals sign
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(folder)) })
	log := filepath.Join(folder, "log")
	args := uhdsim.Args + ",log=" + log
	return bench{tx: args + ",name=tx", rx: args + ",name=rx", log: log, clock: []string{"internal"}, time: []string{"internal"}}
}

// with adds device arguments at each end.
func (b bench) with(tx, rx string) bench {
	b.tx, b.rx = strings.TrimSuffix(b.tx+","+tx, ","), strings.TrimSuffix(b.rx+","+rx, ",")
	return b
}

// requireSilent checks, where the device keeps a log, that every burst was
// ended and every stream stopped.
func (b bench) requireSilent(t *testing.T) {
	t.Helper()
	if b.log == "" {
		return
	}
	log, err := os.ReadFile(b.log)
	require.NoError(t, err)
	require.Contains(t, string(log), " closed")
	require.NotContains(t, string(log), " left ")
}

// onBothDevices runs a test against package sim, and through the real libuhd.
func onBothDevices(t *testing.T, test func(t *testing.T, newBench func(*testing.T) bench)) {
	t.Run("go", func(t *testing.T) { test(t, goBench) })
	t.Run("libuhd", func(t *testing.T) {
		if uhdsim.Isolated(t) {
			test(t, uhdBench)
		}
	})
}
