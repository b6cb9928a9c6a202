package flowgraphs_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/impair"
	"github.com/smflow/smflow/graph"
)

func TestQuantizerOfSamplesHasItsReleasedType(t *testing.T) {
	adc, ok := build(t, "impaired", "adc_bits=5", graph.Options{}).Block("adc").(*impair.Quantizer)
	require.True(t, ok)
	assert.Equal(t, 5, adc.Bits)
}
