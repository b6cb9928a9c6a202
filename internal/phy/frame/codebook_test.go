package frame

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/phy/sm"
)

func TestHeaderTellsCodebooksApart(t *testing.T) {
	layout := func(bits int, values ...complex128) *Layout {
		a, err := sm.NewCodebook(values, 1, 2)
		require.NoError(t, err)
		return new(NewLayout(a, bits, 40))
	}
	sent := layout(100, 1, 0, 0, 1, 1, 1i, -1, 1)
	header := sent.Header(3, 0)
	assert.Equal(t, []int{2, 4, 127}, []int{header.Version, header.M, header.Active})
	assert.Empty(t, sent.Mismatch(header))
	assert.Contains(t, layout(100, 1, 0, 0, 1, -1, 1, 1, 1i).Mismatch(header), "a codebook of 4 words on 2 antennas")
	assert.Contains(t, layout(200, 1, 0, 0, 1, 1, 1i, -1, 1).Mismatch(header), "frame_bits=100")
	stock := NewLayout(sm.PAM(2, sm.Levels(2, 1)), 100, 40)
	assert.Contains(t, stock.Mismatch(header), "set codebook")
	assert.Contains(t, sent.Mismatch(stock.Header(0, 0)), "leave codebook out")
}
