package iqfile

import (
	"math/bits"
	"os"
	"sync"
	"sync/atomic"
)

// maxWindowBytes trades resident memory against the cost of mapping.
const maxWindowBytes = 4 << 20

// mappedFile keeps the part of a file that was last asked for mapped, with what follows it.
type mappedFile struct {
	*os.File
	windowBytes int64

	mu     sync.Mutex
	latest *window
}

// window is unmapped when its last user releases it.
type window struct {
	data   []byte
	offset int64
	users  atomic.Int32
}

// acquire returns a window that holds a range of bytes.
func (f *mappedFile) acquire(from, to int64) (*window, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if w := f.latest; w == nil || from < w.offset || to > w.offset+int64(len(w.data)) {
		// The system can map a large page of its cache in one step if the window is aligned to it.
		align := max(int64(os.Getpagesize()), 1<<(bits.Len64(uint64(f.windowBytes))-2))
		next := &window{offset: from &^ (align - 1)}
		var err error
		if next.data, err = mapRegion(f.File, next.offset, int(max(to, from+f.windowBytes)-next.offset)); err != nil {
			return nil, err
		}
		next.users.Add(1)
		f.latest.release()
		f.latest = next
	}
	f.latest.users.Add(1)
	return f.latest, nil
}

func (w *window) release() {
	if w != nil && w.users.Add(-1) == 0 {
		unmapRegion(w.data)
	}
}

func (f *mappedFile) Close() error {
	f.latest.release()
	f.latest = nil
	return f.File.Close()
}
