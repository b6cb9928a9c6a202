package iq

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestResamplerUpdatesWhatCountsInSamples(t *testing.T) {
	input := graphtest.Of(make([]complex64, 120))
	input.Format = graph.WithAttr(graph.Format{Rate: 12e6}, stream.Pulse{SPS: 12, Span: 8})
	input.Format = graph.WithAttr(graph.WithAttr(input.Format, stream.Origin{Step: 2}), stream.Power{SymbolEnergy: 3})

	got := graphtest.Run[complex64](t, func() *Resampler { return &Resampler{SPS: 4, SymbolRate: 1e6} }, input)
	assert.Len(t, got.Lanes[0], 40)
	assert.Equal(t, 4e6, got.Format.Rate)
	pulse, _ := graph.Attr[stream.Pulse](got.Format)
	origin, _ := graph.Attr[stream.Origin](got.Format)
	power, _ := graph.Attr[stream.Power](got.Format)
	assert.Equal(t, stream.Pulse{SPS: 4, Span: 8}, pulse)
	assert.Equal(t, stream.Origin{Step: 6}, origin)
	assert.Equal(t, stream.Power{SymbolEnergy: 1}, power)

	got = graphtest.Run[complex64](t, func() *Resampler { return &Resampler{Rate: 12.5e6} }, input)
	assert.Len(t, got.Lanes[0], 125)
	_, shaped := graph.Attr[stream.Pulse](got.Format)
	assert.False(t, shaped, "12.5 samples a symbol cannot be stated")
}

func TestResamplerCopiesAtAnEqualOrUnknownRate(t *testing.T) {
	for _, rate := range []float64{0, 12e6} {
		input := graphtest.Of([]complex64{1, 2i, -3})
		input.Format = graph.Format{Lanes: 1, Rate: rate}
		assert.Equal(t, input, graphtest.Run[complex64](t, func() *Resampler { return &Resampler{Rate: 12e6} }, input))
	}
}

func TestResamplerTakesTheInputRateFromItsParameter(t *testing.T) {
	got := graphtest.Run[complex64](t, func() *Resampler { return &Resampler{Rate: 3, InputRate: 2} }, graphtest.Of(make([]complex64, 10)))
	assert.Len(t, got.Lanes[0], 15)
}

func TestResamplerRefusesRatesThatMakeNoSense(t *testing.T) {
	for want, block := range map[string]*Resampler{
		"set rate, or both sps and symbol_rate": {SPS: 12},
		"check that both rates are in Hz":       {Rate: 12e6, InputRate: 12.5},
	} {
		_, err := graphtest.Once[complex64](block, graphtest.Of([]complex64{1}), graphtest.Chunking{})
		assert.ErrorContains(t, err, want)
	}
}
