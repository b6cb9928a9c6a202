//go:build !windows

package uhd

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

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
		slices.SortFunc(found, func(a, b string) int { return slices.Compare(release(b), release(a)) })
		candidates = append(candidates, found...)
	}
	return candidates
}

// release returns the numbers in a library's name, by which 4.10 is later than 4.9.
func release(path string) (numbers []int) {
	for field := range strings.SplitSeq(filepath.Base(path), ".") {
		if number, err := strconv.Atoi(field); err == nil {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// openLibrary makes the symbols global, for UHD's own modules to find.
func openLibrary(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_GLOBAL)
}

func findSymbol(library uintptr, name string) (uintptr, error) { return purego.Dlsym(library, name) }
