package radio_test

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/testenv"
	"github.com/smflow/smflow/internal/uhdsim"
)

const isolatedVariable = "SMFLOW_TEST_ISOLATED"

// isolated reports whether this process may load libuhd. If not, it runs the
// test again in one that may.
func isolated(t *testing.T) bool {
	t.Helper()
	if os.Getenv(isolatedVariable) != "" {
		interfaces, err := net.Interfaces()
		require.NoError(t, err)
		for _, each := range interfaces {
			require.Zero(t, each.Flags&net.FlagUp, "%s is up, so this is no empty network namespace", each.Name)
		}
		return true
	}
	if testing.Short() {
		t.Skip("compiles a module for libuhd")
	}
	testenv.Program(t, "g++", "g++")
	testenv.Program(t, "unshare", "util-linux")
	if _, err := os.Stat(uhdsim.Header); err != nil {
		testenv.Missing(t, "UHD's headers are not installed (Debian package libuhd-dev)")
	}
	if output, err := uhdsim.Command("", "true").CombinedOutput(); err != nil {
		testenv.Missing(t, "cannot make a network namespace: "+string(output))
	}
	module, err := uhdsim.Build()
	require.NoError(t, err)
	self, err := os.Executable()
	require.NoError(t, err)
	pattern := "^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$"
	again := uhdsim.Command(module, self, "-test.run="+pattern, "-test.v", "-test.timeout=5m")
	again.Env = append(again.Env, isolatedVariable+"=1")
	output, err := again.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "--- PASS: "+t.Name())
	return false
}

// bench is a transmitter and a receiver that hear each other and nobody else.
type bench struct {
	tx, rx string // device arguments
	log    string // what the device behind libuhd saw
}

func goBench(t *testing.T) bench {
	args := "sim,air=" + strings.ReplaceAll(t.Name(), ",", " ")
	return bench{tx: args, rx: args}
}

func uhdBench(t *testing.T) bench {
	folder, err := os.MkdirTemp("", "air") // t.TempDir's name may hold a comma or an equals sign
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(folder)) })
	log := filepath.Join(folder, "log")
	args := uhdsim.Args + ",air=" + filepath.Join(folder, "air") + ",log=" + log
	return bench{tx: args + ",name=tx", rx: args + ",name=rx", log: log}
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
		if isolated(t) {
			test(t, uhdBench)
		}
	})
}
