package files

import (
	"io/fs"
	"os"
	"sync"
)

// Cache keeps what was made of the latest few files, since every block and every
// batch of a sweep asks for the same ones. Its zero value is ready for use.
type Cache[T any] struct {
	mutex   sync.Mutex
	entries map[[2]string]cached[T]
}

type cached[T any] struct {
	info  fs.FileInfo
	value T
}

const cachedFiles = 16

// Load returns what read makes of one part of a file. It calls read again only
// once the file has changed. Callers share the value, and must not change it.
func (c *Cache[T]) Load(path, part string, read func() (T, error)) (value T, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return value, err
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	key := [2]string{path, part}
	if old, ok := c.entries[key]; ok && os.SameFile(old.info, info) && old.info.Size() == info.Size() && old.info.ModTime().Equal(info.ModTime()) {
		return old.value, nil
	}
	if value, err = read(); err != nil {
		return value, err
	}
	if c.entries == nil || len(c.entries) == cachedFiles {
		c.entries = map[[2]string]cached[T]{}
	}
	c.entries[key] = cached[T]{info, value}
	return value, nil
}
