// Package testenv finds the outside programs and files that some tests need.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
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

// Path joins elem to the root of the source tree.
func Path(elem ...string) string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(here), "..", ".."}, elem...)...)
}
