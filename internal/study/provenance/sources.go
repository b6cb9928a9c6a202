package provenance

import (
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/smflow/smflow/graph"
)

// Sources is what a result depends on beside its flowgraph and smflow's version.
type Sources struct {
	Inputs map[string]string `json:"inputs,omitempty"` // the SHA-256 of each file read
	// Program is the SHA-256 of the executable, if blocks of the user's own ran.
	Program string `json:"program,omitempty"`
}

// Stock reports whether a block is one of smflow's own.
func Stock(block graph.Block) bool { return StockType(reflect.TypeOf(block)) }

// StockType is [Stock] for a block's type, which is a pointer.
func StockType(block reflect.Type) bool {
	return strings.HasPrefix(block.Elem().PkgPath(), module+"/blocks/")
}

// AddInput records a file's content, once.
func (s *Sources) AddInput(path string) (err error) {
	if s.Inputs == nil {
		s.Inputs = map[string]string{}
	}
	if s.Inputs[path] == "" {
		s.Inputs[path], err = hashFile(path)
	}
	return err
}

var programHash = sync.OnceValues(func() (string, error) {
	path, err := os.Executable()
	if err != nil {
		return "", err
	}
	return hashFile(path)
})

// AddProgram records the running executable.
func (s *Sources) AddProgram() (err error) {
	if s.Program, err = programHash(); err != nil {
		return fmt.Errorf("cannot read this program, to tell it from other builds: %w", err)
	}
	return nil
}

// Difference says how s differs from other, as far as both have a record.
func (s Sources) Difference(other Sources) string {
	if s.Program != other.Program && s.Program != "" && other.Program != "" {
		return "it comes from another build of this program, whose own blocks may differ"
	}
	// A path that only one has goes by content, since it may be another way to the same file.
	theirs := slices.Collect(maps.Values(other.Inputs))
	for _, path := range slices.Sorted(maps.Keys(s.Inputs)) {
		if hash, both := other.Inputs[path]; both && hash != s.Inputs[path] || len(theirs) > 0 && !slices.Contains(theirs, s.Inputs[path]) {
			return "its input " + path + " had other content"
		}
	}
	return ""
}

func hashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	return fmt.Sprintf("%x", digest.Sum(nil)), err
}

// Excerpt digests a file's size and 1 MiB of samples of it. It enters a sweep's
// fingerprint, and is all that a version 1 checkpoint knows of its inputs.
func Excerpt(path string) (string, error) {
	const samples, sampleBytes = 16, 64 << 10
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return "", err
	}
	digest := sha256.New()
	for i := range int64(samples) {
		at := max(0, info.Size()-sampleBytes) * i / (samples - 1)
		if _, err := io.Copy(digest, io.NewSectionReader(file, at, sampleBytes)); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%d %x", info.Size(), digest.Sum(nil)), nil
}
