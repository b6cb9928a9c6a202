// Package channel holds simulated channels: for waveforms, fading, delay and
// noise as three blocks; for bare symbols, all in one.
package channel
