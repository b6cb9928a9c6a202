// Package n210 emulates the paper's testbed for UHD's own N210 driver: two
// pairs of N210 with WBX daughterboards, each pair on a MIMO cable, answering
// the driver's UDP protocol on the loopback interface. What one pair sends, the
// other hears through a fixed channel with noise. It needs Linux, and a network
// namespace of its own.
//
// It has the boards' registers, lock sensors, time and PPS, timed streams of
// sc16, flow control and fault reports, and the daughterboards' attenuators and
// synthesisers. Its network can lose any packet: see [Pair.Lose].
//
// The boards' clock follows the wall clock, but waits for a host that falls
// behind, so a busy computer causes no fault until [Pair.Outrun] asks for one.
package n210
