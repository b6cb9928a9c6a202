// Package flowgraphs holds the flowgraphs that are shipped inside smflow.
package flowgraphs

import (
	"embed"

	// The links use these even uncoded, and a program need not know that.
	_ "github.com/smflow/smflow/blocks/coding"
)

// FS holds a NAME.toml for each shipped flowgraph, and a vars/NAME.toml for each
// group of variables that they share. It is the library that the
// command line gives to flowfile.Load.
//
//go:embed *.toml vars/*.toml
var FS embed.FS
