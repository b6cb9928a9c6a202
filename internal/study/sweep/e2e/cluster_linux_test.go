package e2e

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

const inNamespace = "SMFLOW_TEST_IN_NAMESPACE"

// isolated reports whether the test is in namespaces of its own. If not, it runs
// the test again in new ones, where Slurm reaches no network and nothing outlives it.
func isolated(t *testing.T) bool {
	if os.Getenv(inNamespace) != "" {
		return true
	}
	if testing.Short() {
		t.Skip("starts Slurm")
	}
	for program, debianPackage := range map[string]string{
		"slurmctld": "slurmctld", "slurmd": "slurmd", "sbatch": "slurm-client", "munged": "munge", "unshare": "util-linux", "ip": "iproute2",
	} {
		testenv.Program(t, program, debianPackage)
	}
	isolate := []string{"env", inNamespace + "=1", "PATH=" + os.Getenv("PATH") + ":/usr/sbin",
		"unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"}
	if os.Geteuid() != 0 { // a user namespace is not enough for Slurm
		if os.Getenv("CI") == "" {
			t.Skip("Slurm needs root")
		}
		isolate = append([]string{"sudo", "-n"}, isolate...)
	}
	if output, err := exec.Command(isolate[0], append(isolate[1:], "true")...).CombinedOutput(); err != nil {
		testenv.Missing(t, "cannot make namespaces: "+string(output))
	}
	self, err := os.Executable()
	require.NoError(t, err)
	// The shell stays as process 1, to reap what the daemons leave.
	const script = `ip link set lo up && ip address add 127.0.0.2/8 dev lo && "$@"; exit $?`
	again := exec.CommandContext(t.Context(), isolate[0],
		append(isolate[1:], "sh", "-c", script, "sh", self, "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=8m")...)
	again.Env = []string{"TMPDIR=" + os.TempDir()} // without a user's SBATCH_ defaults
	output, err := again.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "--- PASS: "+t.Name())
	return false
}

const slurmConf = `ClusterName=test
SlurmctldHost=localhost(127.0.0.2)
SlurmUser=root
AuthInfo=socket=DIR/munge.socket
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=60
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.2 CPUs=8 State=UNKNOWN
PartitionName=long Nodes=localhost Default=YES
PartitionName=short Nodes=localhost
`

// startSlurm brings up a cluster of one node.
func startSlurm(t *testing.T) {
	require.NoError(t, syscall.Sethostname([]byte("localhost")))
	dir, err := os.MkdirTemp("", "slurm") // short, since it holds sockets
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	in := func(name string) string { return filepath.Join(dir, name) }
	require.NoError(t, os.WriteFile(in("munge.key"), []byte(rand.Text()+rand.Text()), 0o600))
	write(t, in("slurm.conf"), strings.ReplaceAll(slurmConf, "DIR", dir))
	t.Setenv("SLURM_CONF", in("slurm.conf"))

	start := func(program string, args ...string) {
		log, err := os.Create(in(program + ".log"))
		require.NoError(t, err)
		daemon := exec.CommandContext(t.Context(), program, args...)
		daemon.Stdout, daemon.Stderr = log, log
		require.NoError(t, daemon.Start())
		t.Cleanup(func() {
			_, _ = daemon.Wait(), log.Close() // it was killed
			if t.Failed() {
				t.Logf("%s:\n%s", program, read(t, log.Name()))
			}
		})
	}
	start("munged", "--foreground", "--force", "--socket="+in("munge.socket"), "--key-file="+in("munge.key"),
		"--pid-file="+in("munged.pid"), "--seed-file="+in("munged.seed"))
	require.Eventually(t, func() bool { return exists(in("munge.socket")) }, patience, glance)
	start("slurmctld", "-D")
	start("slurmd", "-D")
	require.Eventually(t, func() bool {
		state, _ := exec.Command("sinfo", "--noheader", "--format=%T").Output()
		return string(state) == "idle\n"
	}, patience, 20*glance)
}

// slurm returns what one of Slurm's commands prints.
func slurm(t *testing.T, format string, args ...any) string {
	t.Helper()
	words := strings.Fields(fmt.Sprintf(format, args...))
	output, err := exec.Command(words[0], words[1:]...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}
