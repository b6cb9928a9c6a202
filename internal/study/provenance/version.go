// Package provenance identifies the program that made a result, and its inputs.
package provenance

import "runtime/debug"

const module = "github.com/smflow/smflow"

// release is set by the release script, through the linker.
var release string

// Version returns a release's tag, a pseudo-version that names a commit, or
// "devel". In a program that imports smflow it is still smflow's version.
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Replace == nil && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
