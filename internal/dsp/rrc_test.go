package dsp

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The figures are from NumPy's convolution of the pulse with itself.
func TestShortSpansAreNamedWithTheirCure(t *testing.T) {
	assert.ErrorContains(t, CheckSpan(0.1, 12, 12), "interference is -25 dB")
	assert.ErrorContains(t, CheckSpan(0.1, 12, 12), "span = 40 at both ends makes it -57 dB")
	assert.ErrorContains(t, CheckSpan(0.25, 12, 12), "span = 16 at both ends")
	assert.ErrorContains(t, CheckSpan(0.5, 12, 6), "interference is -34 dB")
	for _, sps := range []int{2, 3, 4, 12, 64} {
		assert.NoError(t, CheckSpan(0.5, sps, 12))
		assert.NoError(t, CheckSpan(0.1, sps, 40))
	}
}
