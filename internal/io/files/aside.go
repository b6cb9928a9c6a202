package files

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Aside says where the files of an earlier recording went.
type Aside struct {
	Paths  []string
	Ending string                 // that each name gained before its extension
	Modes  map[string]fs.FileMode // by the old names
}

// HasContent reports whether a path names a plain file that is not empty.
func HasContent(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Size() > 0
}

// Spare is called before some files are replaced. It moves them aside if either
// they or the new samples came from a radio, since neither can be had again.
func Spare(paths []string, fromRadio bool, isCapture func(path string) bool) (Aside, error) {
	for _, path := range paths {
		if err := CheckUnlocked(path); err != nil {
			return Aside{}, err
		}
	}
	if !slices.ContainsFunc(paths, HasContent) || !fromRadio && !slices.ContainsFunc(paths, isCapture) {
		return Aside{}, nil
	}
	return moveAside(paths)
}

// moveAside renames files to NAME.old1, or the first such number that all have
// free. If one cannot be moved, none is.
func moveAside(paths []string) (Aside, error) {
	a := Aside{Modes: map[string]fs.FileMode{}}
	// A link stays, so that the new samples go to the same disk as the old.
	aside := func(path string) string {
		if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
			path = Resolve(path)
		}
		return strings.TrimSuffix(path, filepath.Ext(path)) + a.Ending + filepath.Ext(path)
	}
	taken := func(path string) bool {
		_, err := os.Lstat(aside(path))
		return err == nil
	}
	for number := 1; number == 1 || slices.ContainsFunc(paths, taken); number++ {
		a.Ending = fmt.Sprint(".old", number)
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		to := aside(path)
		if err == nil {
			err = os.Rename(Resolve(path), to)
		}
		if err != nil {
			for i, moved := range a.Paths {
				_ = os.Rename(moved, Resolve(paths[i]))
			}
			return Aside{}, fmt.Errorf("cannot move the earlier recording %s aside, and it is not to be overwritten; choose another name (%w)", path, err)
		}
		a.Modes[path], a.Paths = info.Mode(), append(a.Paths, to)
	}
	return a, nil
}

// String is what to tell the user.
func (a Aside) String() string {
	shown := strings.Join(a.Paths[:min(len(a.Paths), 3)], ", ")
	if len(a.Paths) > 3 {
		shown += fmt.Sprintf(" and %d more files", len(a.Paths)-3)
	}
	return "a radio's capture is never overwritten, so the earlier recording was moved aside to " + shown
}
