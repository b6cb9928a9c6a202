package files

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/windows"
)

func isLockedElsewhere(file *os.File) bool {
	// Windows keeps readers from a locked byte too, so the lock lies beyond any file's end.
	far := &windows.Overlapped{OffsetHigh: math.MaxInt32}
	err := windows.LockFileEx(windows.Handle(file.Fd()), windows.LOCKFILE_EXCLUSIVE_LOCK|windows.LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, far)
	return errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}
