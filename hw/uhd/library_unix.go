//go:build !windows

package uhd

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/ebitengine/purego"
)

// libraryCandidates lists where libuhd may be. The plain name comes only with
// development packages, and the full one changes with every release.
func libraryCandidates() []string {
	plain, versioned := "libuhd.so", "libuhd.so.*"
	if runtime.GOOS == "darwin" {
		plain, versioned = "libuhd.dylib", "libuhd*.dylib"
	}
	folders := append(filepath.SplitList(os.Getenv("LD_LIBRARY_PATH")),
		"/usr/local/lib", "/usr/local/lib64", "/opt/homebrew/lib", "/opt/local/lib",
		"/usr/lib/*-linux-gnu*", "/usr/lib64", "/usr/lib")
	candidates := []string{plain}
	for _, folder := range folders {
		if folder == "" {
			continue
		}
		found, _ := filepath.Glob(filepath.Join(folder, versioned)) // a folder that is no pattern holds nothing
		slices.Reverse(found)                                       // later releases first
		candidates = append(candidates, found...)
	}
	return candidates
}

// openLibrary makes the symbols global, for UHD's own modules to find.
func openLibrary(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_GLOBAL)
}

func findSymbol(library uintptr, name string) (uintptr, error) { return purego.Dlsym(library, name) }
