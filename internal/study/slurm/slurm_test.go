package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

// The test against real Slurm is in internal/study/sweep/e2e.

func TestScriptPassesWordsUnchanged(t *testing.T) {
	sh := testenv.Program(t, "sh", "dash")
	dir := filepath.Join(t.TempDir(), "it's $HOME")
	require.NoError(t, os.Mkdir(dir, 0o777))
	words := []string{"a b", "$(echo no)", "`echo no`", `'"\`, "line\n#SBATCH --time=1", "*", ""}
	array := Array{Command: append([]string{"printf", `%s\0`, TaskID + "/4", CPUs}, words...)}
	cmd := exec.Command(sh, "-c", array.script(dir))
	cmd.Env = append(os.Environ(), "SLURM_ARRAY_TASK_ID=3", "SLURM_CPUS_PER_TASK=")
	out, err := cmd.Output()
	require.NoError(t, err)
	assert.Equal(t, "3/4\x001\x00"+strings.Join(words, "\x00")+"\x00", string(out))
}

func TestRanges(t *testing.T) {
	assert.Equal(t, "1-3,7,9-10", ranges([]int{1, 2, 3, 7, 9, 10}))
}

func TestOptionsThatWouldBreakTheArrayAreRefused(t *testing.T) {
	for option, cure := range map[string]string{
		"--array=1-9": "--slurm-tasks", "-a1": "--slurm-tasks", "--wrap=true": "leave it out", "short": "one word", "--": "one word",
	} {
		assert.ErrorContains(t, Array{Options: []string{option}}.Check(), cure, option)
	}
	t.Setenv("PATH", t.TempDir())
	assert.ErrorContains(t, Array{Options: []string{"--account=x"}}.Check(), "sbatch is not on PATH")
}
