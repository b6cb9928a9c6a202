// Package shell writes words for a POSIX shell.
package shell

import "strings"

// Quote returns word in single quotes, so that a shell reads it as it is.
func Quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// Word quotes a path only if it needs that, for a command that people may
// paste. It leaves backslashes alone, which in a path mean Windows.
func Word(path string) string {
	if !strings.ContainsAny(path, " \t\n'\"$&;|<>()*?[]{}!#~`") {
		return path
	}
	return Quote(path)
}
