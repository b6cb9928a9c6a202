// Package flowgraphs holds the flowgraphs that are shipped inside smflow.
package flowgraphs

import "embed"

// FS holds a NAME.toml for each shipped flowgraph. It is the library that the
// command line gives to flowfile.Load.
//
//go:embed *.toml
var FS embed.FS
