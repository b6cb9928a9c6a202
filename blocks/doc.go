// Package blocks holds nothing itself; its folders hold the stock blocks, by
// role. Importing one registers its blocks for flowgraph files, and its types
// can also be connected in Go, with no file at all.
//
//   - stream: the items, attributes and tags that blocks send each other
//   - tx: from bits to IQ samples
//   - channel: fading, delay and noise
//   - impair: the faults of real radios
//   - coding: error-correcting codes, and soft detection
//   - rx: from IQ samples to decisions and error counts
//   - iq: recordings, pipes and ZeroMQ
//   - radio: USRPs
//   - transfer: a file as the payload
//   - pipe: another program as a block
//   - basic: sources, arithmetic, cutting and joining, and sinks
package blocks
