package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/cli"
	"github.com/smflow/smflow/internal/dev/testenv"
)

// TestMain lets the test binary stand in for smflow when it is started under
// that name, which saves linking a second one.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "smflow" {
		main()
	}
	os.Exit(m.Run())
}

// linkedBinary returns the path of an smflow in a folder of its own.
func linkedBinary(t *testing.T) string {
	if runtime.GOOS == "windows" {
		t.Skip("needs symbolic links, signals and a shell")
	}
	self, err := os.Executable()
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "smflow")
	require.NoError(t, os.Symlink(self, path))
	return path
}

// shell is a folder and an environment in which to run programs.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

// ownWorkspace is the environment for building in a new Go workspace,
// which allows no other -mod. The other flags stay, and with them the build cache.
func ownWorkspace() []string {
	return []string{"GOWORK=", "GOFLAGS=" + os.Getenv("GOFLAGS") + " -mod=readonly"}
}

func (s shell) command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), program, args...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), s.env...)
	return cmd
}

// run returns the standard output of a program that must succeed.
func (s shell) run(program string, args ...string) string {
	s.t.Helper()
	var stderr strings.Builder
	cmd := s.command(program, args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	require.NoError(s.t, err, fmt.Sprintf("%s %v\n%s%s", program, args, stdout, &stderr))
	return string(stdout)
}

func TestBlockReferenceIsCurrent(t *testing.T) {
	var want strings.Builder
	require.Zero(t, cli.Run(t.Context(), []string{"blocks", "--markdown"}, nil, &want, os.Stderr))
	got, err := os.ReadFile(testenv.Path("docs", "blocks.md"))
	require.NoError(t, err)
	assert.True(t, want.String() == strings.ReplaceAll(string(got), "\r\n", "\n"),
		"docs/blocks.md is stale; run: go run ./cmd/smflow blocks --markdown > docs/blocks.md")
}
