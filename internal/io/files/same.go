package files

import (
	"os"
	"path/filepath"
)

// Same reports whether two paths name one file, which need not exist yet. It
// sees through links and relative paths. "-" is the same only as itself, and a
// device such as /dev/null as nothing, since it holds nothing to overwrite.
func Same(a, b string) bool {
	if a == "-" || b == "-" {
		return a == b
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB) && infoA.Mode()&os.ModeCharDevice == 0
	}
	return Resolve(a) == Resolve(b)
}

// maxLinks ends a loop of symbolic links; it is Linux's own limit.
const maxLinks = 40

// Resolve returns the absolute path that writing to path would reach. It
// follows a symbolic link even if its target is yet to be made.
func Resolve(path string) string {
	for range maxLinks {
		// Split does not clean, which would be wrong for "link/..".
		dir, name := filepath.Split(path)
		if resolved, err := filepath.EvalSymlinks(dir + "."); err == nil {
			dir = resolved
		}
		if absolute, err := filepath.Abs(dir); err == nil {
			dir = absolute
		}
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			dir = resolved // the working folder may lie behind a link too
		}
		path = filepath.Join(dir, name)
		target, err := os.Readlink(path)
		if err != nil || isDescriptor(path) {
			break
		}
		if path = target; !filepath.IsAbs(target) {
			path = dir + string(filepath.Separator) + target
		}
	}
	return path
}

// isDescriptor reports whether a resolved path stands for an open file, as
// /dev/stdout does.
func isDescriptor(path string) bool {
	linux, _ := filepath.Match("/proc/*/fd/*", path)
	return linux || filepath.Dir(path) == "/dev/fd"
}
