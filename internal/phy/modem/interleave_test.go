package modem

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

func TestInterleaveSetsLanesSideBySide(t *testing.T) {
	simdtest.Each(t, func(t *testing.T) {
		for width := 1; width <= 16; width++ {
			for _, length := range []int{1, 16 * width, 41*width - 1} {
				lanes, want := make([][]float32, width), make([]float32, length+1)
				for at := range length {
					lanes[at%width], want[at] = append(lanes[at%width], float32(at+1)), float32(at+1)
				}
				got := make([]float32, length+1)
				NewInterleaver(width).Interleave(got[:length], lanes)
				require.True(t, slices.Equal(want, got), "%d values of %d lanes", length, width)
			}
		}
	})
}
