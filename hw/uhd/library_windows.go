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
	if filepath.Base(path) != path {
		if whole, err := filepath.Abs(path); err == nil {
			path = whole
		}
	}
	var flags uintptr
	if filepath.IsAbs(path) { // so that libusb-1.0.dll is found beside it
		flags = windows.LOAD_WITH_ALTERED_SEARCH_PATH
	}
	handle, err := windows.LoadLibraryEx(path, 0, flags)
	return uintptr(handle), err
}

func findSymbol(library uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(library), name)
}
