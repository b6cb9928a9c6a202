// Package basic holds the plumbing of flowgraphs: simple sources, arithmetic on
// streams, blocks that cut and join them, and sinks for any type of item.
package basic
