package slurm

import "strings"

// quote returns word in single quotes, so that a shell reads it as it is.
func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// ShellWord quotes a path only if it needs that, for a command that people may
// paste. It leaves backslashes alone, which in a path mean Windows.
func ShellWord(path string) string {
	if !strings.ContainsAny(path, " \t\n'\"$&;|<>()*?[]{}!#~`") {
		return path
	}
	return quote(path)
}
