//go:build !linux

package iqfile

import (
	"errors"
	"os"
)

// Elsewhere, mapping has not been shown to be safe or to pay, so files are read.
func mapRegion(*os.File, int64, int) ([]byte, error) { return nil, errors.ErrUnsupported }

func unmapRegion([]byte) {}
