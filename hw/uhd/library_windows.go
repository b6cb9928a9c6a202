package uhd

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

func libraryCandidates() []string {
	return []string{"uhd.dll", filepath.Join(os.Getenv("ProgramFiles"), "UHD", "bin", "uhd.dll")}
}

func openLibrary(path string) (uintptr, error) {
	handle, err := windows.LoadLibrary(path)
	return uintptr(handle), err
}

func findSymbol(library uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(library), name)
}
