// Package channel holds simulated channels: for waveforms, fading with
// multipath, delay and noise as three blocks; for bare symbols, all in one.
package channel
