package stream

import "github.com/smflow/smflow/graph"

// Observation is the item of a stream that gives a detector all that it may
// know of each symbol: the received values r, the channel gains h and the
// noise variance. These lie in lanes, so that detectors can work on many
// symbols at once; [Link] picks them out.
//
// The lanes are, in order: Re r and Im r for each receive antenna (N_r lanes
// each); Re h and Im h in the same way, for each transmit antenna in turn; and
// the variance of the complex noise.
type Observation float32

// Link is the attribute of a stream of observations.
type Link struct {
	Constellation
	NR int // receive antennas
}

// Lanes returns the number of lanes in the stream.
func (l Link) Lanes() int { return 2*l.NR*(l.NT+1) + 1 }

// Received returns r at receive antenna i for item k of a chunk.
func (l Link) Received(c *graph.Chunk[Observation], k, i int) complex64 {
	return complex(float32(c.Lanes[i][k]), float32(c.Lanes[l.NR+i][k]))
}

// Gain returns h from transmit antenna n to receive antenna i for item k.
func (l Link) Gain(c *graph.Chunk[Observation], k, i, n int) complex64 {
	return l.Received(c, k, 2*l.NR*(n+1)+i)
}

// Noise returns the variance of the complex noise for item k.
func (l Link) Noise(c *graph.Chunk[Observation], k int) float32 {
	return float32(c.Lanes[l.Lanes()-1][k])
}
