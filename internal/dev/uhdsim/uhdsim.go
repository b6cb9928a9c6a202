// Package uhdsim builds the simulated B210 and X310 in device/, a module for the
// real libuhd, and runs programs with it where they can reach no network.
package uhdsim

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
)

// Args are the device arguments that select the simulated USRP. More may
// follow after a comma; device/device.cpp lists them.
const Args = "type=smflow_sim"

// Header is a file that shows UHD's headers to be installed, and changes with them.
const Header = "/usr/include/uhd/version.hpp"

//go:embed device
var device embed.FS

var flags = []string{"-std=c++17", "-O1", "-Wall", "-shared", "-fPIC", "-fcx-limited-range"}

// Build returns the path of the module. Compiling takes ten seconds, so the
// result is kept in the user's cache folder.
func Build() (string, error) {
	header, err := os.ReadFile(Header)
	if err != nil {
		return "", fmt.Errorf("the simulated USRP needs Debian's libuhd-dev: %w", err)
	}
	sum := sha256.New()
	fmt.Fprintln(sum, flags, string(header))
	sources, _ := fs.Glob(device, "device/*") // the pattern is valid
	for _, name := range sources {
		text, err := device.ReadFile(name)
		if err != nil {
			return "", err
		}
		sum.Write(text)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	module := filepath.Join(cache, "smflow", fmt.Sprintf("uhdsim-%x.so", sum.Sum(nil)[:8]))
	if _, err := os.Stat(module); err == nil {
		return module, nil
	}
	return module, compile(module)
}

func compile(module string) error {
	if err := os.MkdirAll(filepath.Dir(module), 0o755); err != nil {
		return err
	}
	work, err := os.MkdirTemp(filepath.Dir(module), "build")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work) //nolint:errcheck // at worst a folder stays in the cache
	if err := os.CopyFS(work, device); err != nil {
		return err
	}
	compiler := exec.Command("g++", append(flags, "device/device.cpp", "-o", "module.so", "-luhd")...)
	compiler.Dir = work
	if output, err := compiler.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot compile the simulated USRP: %w\n%s", err, output)
	}
	return os.Rename(filepath.Join(work, "module.so"), module)
}

// Command prepares a program to run with the module, in a network namespace
// of its own, because UHD broadcasts when it looks for radios.
func Command(module, program string, args ...string) *exec.Cmd {
	isolate := []string{"-n"}
	if os.Geteuid() != 0 {
		isolate = append(isolate, "--map-root-user")
	}
	command := exec.Command("unshare", append(append(isolate, program), args...)...)
	command.Env = append(os.Environ(), "UHD_MODULE_PATH="+module)
	return command
}
