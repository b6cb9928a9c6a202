package uhd

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/hw"
)

// At 1 MS/s a sample's number is its time in microseconds.
func TestCutsLeaveEverySampleAtItsTime(t *testing.T) {
	const period, silence, start = 1000, 3 * cutSamples, time.Second
	signal := make([]complex64, 3*partSamples+5*period)
	for k := range signal {
		if k%period >= silence {
			signal[k] = complex(float32(k), 1)
		}
	}
	w, air := watch{rate: 1e6, channels: []int{0, 1}}, make([]complex64, len(signal))
	burst, position := hw.Burst{Start: true, At: start}, 0
	for done := 0; done < len(signal); burst = (hw.Burst{}) {
		rest := signal[done:min(done+2500, len(signal))]
		n, part, cut := w.plan([][]complex64{make([]complex64, len(rest)), rest}, burst)
		if part.Start {
			require.True(t, done == 0 || int((part.At-start)/time.Microsecond) == position+cutSamples)
			position = int((part.At - start) / time.Microsecond)
		}
		sent := min(n, 700) // as when the radio is full
		position += copy(air[position:], rest[:sent])
		done += w.took(sent, part.End && sent == n, cut)
	}
	assert.True(t, slices.Equal(signal, air))
	require.Len(t, w.awaited, 3)

	for i, p := range slices.Clone(w.awaited) {
		if w.acknowledged(0, p.end); i != 1 {
			w.acknowledged(1, p.end)
		}
	}
	assert.True(t, w.missed())
	assert.False(t, w.missed())
}

func TestALatePartIsAnUnderflow(t *testing.T) {
	assert.Equal(t, hw.Late, (&watch{}).reported(hw.Late, 0))
	assert.Equal(t, hw.Underflow, (&watch{partStart: partSamples}).reported(hw.Late, 0))
}
