// Package iq holds the blocks that exchange IQ samples with other programs:
// files, pipes and ZeroMQ, and the resampler that matches their sample rates.
package iq
