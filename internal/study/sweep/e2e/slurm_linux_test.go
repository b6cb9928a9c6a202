package e2e

import (
	"bufio"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSlurm(t *testing.T) {
	if !isolated(t) {
		return
	}
	startSlurm(t)
	t.Setenv(asSmflow, "1") // for the tasks
	const (
		local   = "sweep gated.toml --over snr_db=20,40 --set levels=[1,2,3,5] --min-errors 2000 --max-symbols 1e6 --json"
		cluster = local + " --slurm --slurm-tasks 4 --slurm-dir 100%s"
	)
	lastJob := func() string { return strings.TrimSpace(read(t, "100%s/job")) }
	tasksOfLastJob := func() []string {
		return strings.Fields(slurm(t, "squeue --noheader --array --states=all --format=%%K --jobs=%s", lastJob()))
	}
	enter(t)
	want := succeed(t, local).stdout

	t.Run("sbatch's refusal is passed on", func(t *testing.T) {
		got := invoke(t, cluster+" --slurm-partition absent")
		assert.Equal(t, 1, got.code)
		assert.Contains(t, got.stderr, "invalid partition")
	})
	t.Run("options reach the job, and a failed task is named", func(t *testing.T) {
		write(t, "fail-3", "")
		got := invoke(t, cluster+" --slurm-partition short --slurm-time 7 --slurm-parallel 3 --workers 2 --sbatch=--comment=mine")
		assert.Equal(t, 1, got.code)
		assert.Empty(t, got.stdout)
		assert.Contains(t, got.stderr, "1 of 4 tasks did not finish: 3;")
		assert.Contains(t, got.stderr, "the node caught fire")
		assert.ElementsMatch(t, []string{"1", "2", "3", "4"}, tasksOfLastJob())
		assert.Subset(t, strings.Fields(slurm(t, "scontrol show job %s_2", lastJob())),
			[]string{"Partition=short", "TimeLimit=00:07:00", "CPUs/Task=2", "Comment=mine", "ArrayTaskThrottle=3"})
		require.NoError(t, os.Remove("fail-3"))
	})
	t.Run("only failed and missing tasks are redone", func(t *testing.T) {
		require.NoError(t, os.Remove("100%s/shard-1.json"))
		assert.Equal(t, want, succeed(t, cluster).stdout)
		assert.ElementsMatch(t, []string{"1", "3"}, tasksOfLastJob())
	})
	t.Run("a finished sweep submits nothing", func(t *testing.T) {
		job := lastJob()
		assert.Equal(t, want, succeed(t, cluster).stdout)
		assert.Equal(t, job, lastJob())
	})
	t.Run("a variable that reaches no block has its new value", func(t *testing.T) {
		original := read(t, "gated.toml")
		for _, remark := range []string{"1", "2"} {
			write(t, "gated.toml", strings.Replace(original, "[vars]", "[vars]\nremark = "+remark, 1))
			assert.Contains(t, succeed(t, cluster).stdout, `"remark": `+remark)
		}
		write(t, "gated.toml", original)
	})
	t.Run("the folder of another sweep is refused", func(t *testing.T) {
		got := invoke(t, cluster+" --set seed=2")
		assert.Equal(t, 2, got.code)
		assert.Contains(t, got.stderr, "seed = 1, not 2")
	})
	t.Run("a job outlives its submitter, and a cancelled task resumes", func(t *testing.T) {
		write(t, "100%s/shard-2.json", "{damaged")
		write(t, "hold-4", "") // task 2's third batch of the second point
		before, submitter := lastJob(), process(t, cluster)
		require.NoError(t, submitter.Start())
		awaitBatch(t, "100%s/shard-2.json", 4)
		assert.FileExists(t, "100%s/shard-2.json.unreadable")
		require.NoError(t, submitter.Process.Kill())
		require.Error(t, submitter.Wait())
		require.NotEqual(t, before, lastJob())

		waiter := process(t, cluster)
		var stdout strings.Builder
		waiter.Stdout = &stdout
		stderr, err := waiter.StderrPipe()
		require.NoError(t, err)
		require.NoError(t, waiter.Start())
		lines := bufio.NewScanner(stderr)
		require.True(t, lines.Scan())
		assert.Contains(t, lines.Text(), "job "+lastJob()+": 3 of 4 tasks done, 1 running", "it waits and does not submit")
		slurm(t, "scancel %s", lastJob())
		for lines.Scan() {
			if strings.HasPrefix(lines.Text(), "submitted") {
				require.NoError(t, os.Remove("hold-4"))
			}
		}
		require.NoError(t, waiter.Wait())
		assert.Equal(t, want, stdout.String())
		assert.Contains(t, read(t, "100%s/task-2.log"), "resuming")
	})
}
