package stats

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Garwood's exact interval for a Poisson count of 10 is 4.795 to 18.390.
func TestEqualWeightsGiveThePoissonInterval(t *testing.T) {
	const weight = 1e-9
	e := Weighted{Rate: 10 * weight, Variance: 10 * weight * weight, Heaviest: weight}.Estimate()
	assert.InEpsilon(t, 4.795*weight, e.Low, 1e-3)
	assert.InEpsilon(t, 18.390*weight, e.High, 1e-3)
	assert.InEpsilon(t, 3.689*weight, Weighted{Heaviest: weight}.Estimate().High, 1e-3)
}

// The values 1 to 5 have a standard error of 0.7071, and Student's t for four degrees of freedom is 2.776.
func TestAMeanOfEqualPartsHasStudentsInterval(t *testing.T) {
	var m Mean
	for x := range 5 {
		m = m.Plus(OnePart(3*float64(x+1), 3))
	}
	assert.InDelta(t, 3, m.Value(), 1e-12)
	assert.InDelta(t, 2.776*0.7071, Margin(m.Variance(math.Inf(1))), 1e-3)
	assert.True(t, math.IsInf(m.Variance(1), 1), "one independent part gives no interval")
}

func TestWhatTwoLinksShareCancels(t *testing.T) {
	var p Paired
	for i := range 400 {
		errors := float64(1000 + 500*(i%2))
		p = p.Plus(OnePair(errors+float64(20*(i/2%2)-10), 1e4, 2*errors, 4e4))
	}
	r, ok := p.Ratio()
	require.True(t, ok)
	assert.InDelta(t, 2, r.Ratio, 1e-12)
	assert.InEpsilon(t, 1.96*10*math.Sqrt(400)/(400*1250), r.RelativeWidth(), 0.02, "only the ±10 errors of each batch are left")
}

func TestACrossingPrefersCloseAndPreciseSamples(t *testing.T) {
	at := func(snrDB, width float64) Sample {
		rate := math.Pow(10, -snrDB/10)
		return Sample{snrDB, Estimate{rate, rate / (1 + width), rate * (1 + width)}}
	}
	c, found := Cross([]Sample{at(0, 0.001), at(19, 0.02), at(19.9, 0.3), at(21, 0.02), at(40, 0.001)}, 0.01)
	require.True(t, found)
	assert.InDelta(t, 20, c.SNRdB, 1e-9)
	assert.InDelta(t, 10*math.Log10(1.02), c.Margin(), 1e-9)
	_, found = Cross([]Sample{at(0, 0.1), {30, Estimate{High: 1e-3}}}, 0.01)
	assert.False(t, found, "a point without errors has no place on the line")
}
