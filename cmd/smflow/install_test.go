//go:build install

// These tests compile every dependency afresh, so they run only on request:
//
//	go test -tags install -run Install ./cmd/smflow

package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

func requireStandsAlone(t *testing.T, smflow, version string) {
	empty := shell{t, t.TempDir(), []string{"PATH=", "HOME=" + t.TempDir()}}
	assert.Contains(t, empty.run(smflow, "version"), "smflow "+version+"\nkernels: ")
	assert.Positive(t, decode[counts](t, empty.run(smflow, "run", "loopback", "--json")).Results.Ber.Symbols)
}

func TestInstallFromAGitURL(t *testing.T) {
	git := testenv.Program(t, "git", "git")
	repo, bin := t.TempDir(), t.TempDir()
	sh := shell{t, repo, []string{"GIT_CONFIG_GLOBAL=" + os.DevNull}}
	sh.run(git, "init", "-q")
	sh.run(git, "--work-tree", testenv.Path(), "add", "-A")
	sh.run(git, "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-qm", "Snapshot")
	sh.run(git, "tag", "v0.9.9")

	// git is led to the snapshot, and the dependencies come from the module
	// cache. A cache of the test's own keeps the snapshot out of the real one.
	sh.run("go", "-C", testenv.Path(), "mod", "download")
	downloads := filepath.Join(strings.TrimSpace(sh.run("go", "env", "GOMODCACHE")), "cache", "download")
	sh = shell{t, t.TempDir(), append(sh.env,
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://"+repo+".insteadOf", "GIT_CONFIG_VALUE_0=https://github.com/smflow/smflow",
		"GIT_ALLOW_PROTOCOL=file", "GOPRIVATE=github.com/smflow", "GONOPROXY=github.com/smflow", "GOPROXY=file://"+downloads, "GOSUMDB=off",
		"GOMODCACHE="+t.TempDir(), "GOFLAGS="+os.Getenv("GOFLAGS")+" -modcacherw -trimpath", "CGO_ENABLED=0", "GOBIN="+bin)}
	sh.run("go", "install", "github.com/smflow/smflow/cmd/smflow@latest")
	requireStandsAlone(t, filepath.Join(bin, "smflow"), "v0.9.9")
}

func TestInstallFromAReleaseArchive(t *testing.T) {
	sh := shell{t, t.TempDir(), []string{"DIST=."}}
	sh.run(testenv.Path("scripts", "release.sh"), "v0.9.8", runtime.GOOS+"/"+runtime.GOARCH)
	name := "smflow-v0.9.8-" + runtime.GOOS + "-" + runtime.GOARCH
	read := func(path string) string {
		content, err := os.ReadFile(filepath.Join(sh.dir, path))
		require.NoError(t, err)
		return string(content)
	}
	assert.Equal(t, fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256([]byte(read(name+".tar.gz"))), name), read("smflow-v0.9.8.sha256"))
	sh.run("tar", "-xzf", name+".tar.gz")
	assert.Regexp(t, `==== github.com/spf13/cobra ====\s+Apache License`, read(name+"/THIRD_PARTY_LICENSES"))
	requireStandsAlone(t, filepath.Join(sh.dir, name, "smflow"), "v0.9.8")
}
