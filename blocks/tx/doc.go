// Package tx holds the transmitter's blocks, from bits to IQ samples.
package tx
