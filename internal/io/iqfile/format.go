// Package iqfile reads and writes recordings of IQ samples: raw files, SigMF,
// WAV, GNU Radio's files and those of package array. Samples stream through it
// in constant memory, as complex64 with a lane for each antenna.
package iqfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
	"github.com/smflow/smflow/internal/io/sample"
)

// Stdio is the name of standard input or output.
const Stdio = "-"

// MaxAntennas is the limit on a recording's antennas, and so on its files.
const MaxAntennas = 64

// Container is the kind of file around the samples.
type Container string

// The containers, beside the other formats of package array.
const (
	Raw             Container = "raw"
	WAV             Container = "WAV"
	NumPy           Container = array.NumPy
	GNURadio        Container = "GNU Radio"
	SigMF           Container = "SigMF"
	SigMFCollection Container = "SigMF collection"
	SigMFArchive    Container = "SigMF archive"
)

// Format is what a user says of a file, where its name does not say enough.
// The zero Format leaves everything to the file.
type Format struct {
	Type      sample.Type
	Container Container
}

// ParseFormat reads "auto", a sample type, or "wav", "npy" or "sigmf".
func ParseFormat(name string) (Format, error) {
	plain := strings.ToLower(strings.TrimPrefix(strings.TrimSpace(name), "."))
	if t, ok := sample.Parse(plain); ok {
		return Format{Type: t}, nil
	}
	containers := map[string]Container{"": "", "auto": "", "wav": WAV, "npy": NumPy, "sigmf": SigMF}
	if c, ok := containers[plain]; ok {
		return Format{Container: c}, nil
	}
	return Format{}, fmt.Errorf("%q is not a format; use auto, %s, or any SigMF datatype, such as ci16_be", name, sample.Common)
}

// formatByName is what a file's extension says.
func formatByName(path string) Format {
	switch ext := strings.ToLower(filepath.Ext(path)); ext {
	case ".wav", ".wave", ".rf64":
		return Format{Container: WAV}
	case ".npy":
		return Format{Container: NumPy}
	case sigmf.MetaExt, sigmf.DataExt:
		return Format{Container: SigMF}
	case sigmf.CollectionExt:
		return Format{Container: SigMFCollection}
	case sigmf.ArchiveExt:
		return Format{Container: SigMFArchive}
	default:
		if t, ok := sample.Parse(strings.TrimPrefix(ext, ".")); ok {
			return Format{Type: t, Container: Raw}
		}
		return Format{}
	}
}

// SettingError is a fault that one of the Options can cure.
type SettingError struct {
	Setting string // as file_source calls it
	Problem string
}

func (e *SettingError) Error() string { return e.Problem }

func formatErrorf(format string, args ...any) error {
	return &SettingError{"format", fmt.Sprintf(format, args...)}
}

func stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// isStream reports whether path is a pipe or a device, which has no length and
// can be read only once.
func isStream(path string) bool {
	if path == Stdio {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func checkCount(paths []string) error {
	if len(paths) == 0 || len(paths) > MaxAntennas {
		return fmt.Errorf("%d files are named; name from 1 to %d", len(paths), MaxAntennas)
	}
	for _, path := range paths {
		if path == "" {
			return errors.New("a file's name is empty; name a file, or - for a pipe")
		}
	}
	return nil
}

func plural(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
