package iqfile

import (
	"os"

	"golang.org/x/sys/unix"
)

// mapRegion may reach past the end of the file. Faults are cheaper than MAP_POPULATE.
func mapRegion(file *os.File, offset int64, length int) ([]byte, error) {
	return unix.Mmap(int(file.Fd()), offset, length, unix.PROT_READ, unix.MAP_SHARED)
}

// unmapRegion can fail only for what was never mapped.
func unmapRegion(region []byte) { _ = unix.Munmap(region) }
