// Package rx holds the receiver's blocks, from IQ samples to error counts.
package rx
