// Package testenv finds the outside programs and files that some tests need.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test for want of something. In CI it fails instead, so
// that a broken installation cannot pass for success.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("required in CI: %s", reason)
	}
	t.Skip(reason)
}

// Program returns the path of a program that the named Debian package installs.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name+" is not installed (Debian package "+debianPackage+")")
	return ""
}

// Python returns an interpreter that can import module.
func Python(t testing.TB, module, debianPackage string) string {
	t.Helper()
	// Distribution packages are invisible to a private Python earlier on PATH.
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(python, "-c", "import "+module).Run() == nil {
			return python
		}
	}
	Missing(t, "no python3 can import "+module+" (Debian package "+debianPackage+")")
	return ""
}

// root is found at start-up, since a test may change its working directory.
var root = func() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}()

// Path joins elem to the root of the source tree.
func Path(elem ...string) string { return filepath.Join(append([]string{root}, elem...)...) }
