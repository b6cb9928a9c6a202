package sweep

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/study/result"
)

func TestDiversityOrderOfEnergyDetectionIsHalfTheAntennas(t *testing.T) {
	s := study(t, "symbols", result.Rules{MaxSymbols: 4000}, "nr=2,4", "snr_db=50,60")
	s.Importance = true
	fits := run(t, s, Options{}).Fits(result.Detectable)
	require.Len(t, fits, 2)
	for i, want := range []float64{1, 2} {
		assert.InDelta(t, want, fits[i].Order, 2*fits[i].Margin)
		assert.Less(t, fits[i].Margin, 0.1)
	}
}

func TestTextStaysText(t *testing.T) {
	flow := strings.Replace(tossFlow, "[blocks", "[vars]\nremark = \"a\"\noffset = -3\n[blocks", 1)
	got := run(t, study(t, flow, result.Rules{MaxSymbols: 64}, `remark="=1+1","\u001b[2J"`), Options{})
	assert.Contains(t, string(got.CSV()), "\n'=1+1,-3,ber,64,1,1,")
	assert.NotContains(t, got.String(), "\x1b")
}
