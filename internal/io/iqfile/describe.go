package iqfile

import (
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/smflow/smflow/internal/io/files"
)

// remembered is the last recording that was slow to describe, as a table or a
// compressed archive is. A run asks twice, and a sweep for every batch.
var remembered struct {
	sync.Mutex
	request   string
	recording *Recording
	files     []os.FileInfo
}

// Describe reads the headers and metadata of a recording: one file for each
// antenna, or one that holds them all. It reads nothing from a pipe. If a file
// is missing, the error wraps a [*MissingError]. Callers may share the result,
// and must not change it.
func Describe(paths []string, options Options) (*Recording, error) {
	const slow = 100 * time.Millisecond
	remembered.Lock()
	defer remembered.Unlock()
	request := func(options Options) string { return fmt.Sprintf("%q %#v", paths, options) }
	if r := remembered.recording; r != nil {
		// Only a raw file depends on the number of antennas that is expected.
		same := options
		if !r.AntennasAssumed {
			same.Antennas = r.options.Antennas
		}
		if request(same) == remembered.request && slices.EqualFunc(statAll(r.Files), remembered.files, unchanged) {
			return r, nil
		}
	}
	defer files.BeginScan()()
	start := time.Now()
	r, err := describe(paths, options)
	if err == nil && time.Since(start) > slow {
		infos := statAll(r.Files)
		// A file that changed within a tick of the clock could change again unseen.
		if !slices.ContainsFunc(infos, func(f os.FileInfo) bool { return f == nil || f.ModTime().After(start) }) {
			remembered.request, remembered.recording, remembered.files = request(r.options), r, infos
		}
	}
	return r, err
}

func statAll(paths []string) (infos []os.FileInfo) {
	for _, path := range paths {
		info, _ := os.Stat(path)
		infos = append(infos, info)
	}
	return infos
}

func unchanged(now, before os.FileInfo) bool {
	return now != nil && os.SameFile(now, before) && now.Size() == before.Size() && now.ModTime().Equal(before.ModTime())
}
