// Package flowfile builds graphs from flowgraph files, which are TOML, and
// keeps the block types that those files can name.
package flowfile
