//go:build !unix

package files

import "io/fs"

func owner(fs.FileInfo) (user, group int, ok bool) { return 0, 0, false }
