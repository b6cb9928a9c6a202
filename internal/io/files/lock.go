package files

import (
	"fmt"
	"os"
)

// Lock claims a file that is written in place, until it is closed or the process
// ends. On a file system without locks it always succeeds.
func Lock(file *os.File) error {
	if isLockedElsewhere(file) {
		return fmt.Errorf("another run is writing %s; wait for it to end, or choose another name", file.Name())
	}
	return nil
}

// CheckUnlocked fails if another run has claimed a plain file with [Lock].
func CheckUnlocked(path string) error {
	if !HasContent(path) {
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return nil // which whoever writes it finds out
	}
	defer func() { _ = file.Close() }()
	return Lock(file)
}
