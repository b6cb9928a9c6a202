package uhdsim

import (
	"net"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

const isolatedVariable = "SMFLOW_TEST_ISOLATED"

// Isolated reports whether this test process may load libuhd. If not, it runs
// the test again in one that may, which has the simulated USRP.
func Isolated(t *testing.T) bool {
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
	if _, err := os.Stat(Header); err != nil {
		testenv.Missing(t, "UHD's headers are not installed (Debian package libuhd-dev)")
	}
	if output, err := Command("", "true").CombinedOutput(); err != nil {
		testenv.Missing(t, "cannot make a network namespace: "+string(output))
	}
	module, err := Build()
	require.NoError(t, err)
	self, err := os.Executable()
	require.NoError(t, err)
	pattern := "^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$"
	again := Command(module, self, "-test.run="+pattern, "-test.v", "-test.timeout=5m")
	again.Env = append(again.Env, isolatedVariable+"=1")
	output, err := again.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "--- PASS: "+t.Name())
	return false
}
