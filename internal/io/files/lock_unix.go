//go:build unix

package files

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

func isLockedElsewhere(file *os.File) bool {
	return errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}
