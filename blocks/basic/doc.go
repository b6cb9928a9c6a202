// Package basic holds the simplest blocks for IQ samples, with which to test a
// flowgraph or time a part of one.
package basic
