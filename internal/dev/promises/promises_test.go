package promises

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/cli"
	"github.com/smflow/smflow/internal/dev/testenv"
)

var (
	record  = flag.String("record", "", "list what this released `binary` offers, in place of testing")
	release = flag.String("release", "", "the `commit` that -record is for")
)

func TestWhatWasReleasedIsStillThere(t *testing.T) {
	if *record != "" {
		recordRelease(t)
		return
	}
	offered := surfaceOf(t, func(args []string) string {
		var stdout, stderr strings.Builder
		require.Zero(t, cli.Run(t.Context(), args, nil, &stdout, &stderr), "%v\n%s", args, &stderr)
		return stdout.String()
	})
	releases, err := filepath.Glob(testenv.Path("testvectors", "released", "*", "surface.txt"))
	require.NoError(t, err)
	require.NotEmpty(t, releases)
	for _, path := range releases {
		promised, err := os.ReadFile(path)
		require.NoError(t, err)
		for line := range strings.Lines(string(promised)) {
			if _, kept := slices.BinarySearch(offered, strings.TrimRight(line, "\r\n")); !kept {
				t.Errorf("release %s had: %s", filepath.Base(filepath.Dir(path)), line)
			}
		}
	}
}

func recordRelease(t *testing.T) {
	require.NotEmpty(t, *release, "name the commit with -release")
	lines := surfaceOf(t, func(args []string) string {
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), *record, args...)
		cmd.Stderr = &stderr
		stdout, err := cmd.Output()
		require.NoError(t, err, "%v\n%s", args, &stderr)
		return string(stdout)
	})
	path := testenv.Path("testvectors", "released", *release, "surface.txt")
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
	require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o666))
}
