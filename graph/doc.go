// Package graph runs blocks that stream typed items to each other, a
// goroutine to a block. It knows nothing of radio.
//
// A block is a pointer to a struct that implements [Block]. Its exported
// fields declare everything else about it:
//
//	type Gain struct {
//		In     graph.In[complex64]  `help:"samples"`
//		Out    graph.Out[complex64] `help:"scaled samples"`
//		Factor float64              `param:"factor" default:"1" min:"0" help:"amplitude gain"`
//	}
//
// An [In] or [Out] field is a port, named after the field in lower case or by
// a port tag; optional:"true" lets it stay unconnected. A field with a param
// tag is a parameter, described by the tags help, default, min, max, choices
// (comma-separated), pow2 and required. A [Result] field is what the block
// reports.
//
// A stream has one or more lanes of equal length, typically one per antenna,
// and travels in pooled [Chunk] values. What a block sends must not depend on
// where its input's chunks begin and end; [Map] and [Window] see to that for
// most blocks, and package graphtest checks it.
package graph
