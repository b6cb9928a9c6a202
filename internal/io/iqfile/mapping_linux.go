package iqfile

import (
	"os"

	"golang.org/x/sys/unix"
)

// mapRegion maps all pages at once, which is cheaper than a fault for every few.
func mapRegion(file *os.File, offset int64, length int) ([]byte, error) {
	return unix.Mmap(int(file.Fd()), offset, length, unix.PROT_READ, unix.MAP_SHARED|unix.MAP_POPULATE)
}

// unmapRegion can fail only for what was never mapped.
func unmapRegion(region []byte) { _ = unix.Munmap(region) }
