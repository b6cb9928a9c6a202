package impair

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
)

// ones shows a channel's gains: it is one transmit antenna that sends 1.
func ones(frames, length int) samples {
	input := waveform(tone(0, frames*length))
	for f := range frames {
		input.Tags = append(input.Tags, graph.Tag{Offset: int64(f * length), Key: stream.TagFrame, Value: float64(f)})
	}
	return input
}

func TestFadesWithinAFrameFollowJ0(t *testing.T) {
	const frames, length, nr, hz = 100, 400, 16, 2500
	h := run(t, &Doppler{NR: nr, DopplerHz: hz, Redraw: "frame"}, ones(frames, length)).Lanes
	at := func(sample int) (gains []complex64) {
		for _, lane := range h {
			for i := sample; i < len(lane); i += length {
				gains = append(gains, lane[i])
			}
		}
		return gains
	}
	tolerance := 4 / math.Sqrt(frames*nr)
	for _, lag := range []int{0, 50, 100, 153, 244, 399} {
		want := math.J0(2 * math.Pi * hz * float64(lag) / testRate)
		assert.InDelta(t, 0, cmplx.Abs(meanProduct(at(lag), at(0))-complex(want, 0)), tolerance, "lag %d", lag)
		assert.InDelta(t, 1, power(at(lag)), tolerance)
	}
	assert.Less(t, cmplx.Abs(meanProduct(at(0)[1:], at(length-1))), tolerance, "frames are independent")
}

func TestOneLongFadeIsRayleigh(t *testing.T) {
	const n, nr, hz = 100_000, 8, 2000
	h := run(t, &Doppler{NR: nr, DopplerHz: hz, Redraw: "never"}, ones(10, n/10)).Lanes
	var deep, crossings, jump float64
	for _, lane := range h {
		for i := 1; i < n; i++ {
			before, now := complex128(lane[i-1]), complex128(lane[i])
			if cmplx.Abs(now) < 0.3 {
				deep++
				if cmplx.Abs(before) >= 0.3 {
					crossings++
				}
			}
			jump = max(jump, cmplx.Abs(now-before))
		}
	}
	// Rice's level-crossing rate; the count of fades sets both tolerances.
	fades := math.Sqrt(2*math.Pi) * hz * 0.3 * math.Exp(-0.09) * nr * n / testRate
	assert.InDelta(t, fades, crossings, 4*math.Sqrt(fades))
	assert.InEpsilon(t, 1-math.Exp(-0.09), deep/(nr*n), 4*math.Sqrt(2/fades))
	assert.Less(t, jump, 4*2*math.Pi*hz/testRate, "the gain never leaps")
}

func TestStillChannelHoldsTheFadeThatAMovingOneStartsFrom(t *testing.T) {
	const length = 5000
	still := run(t, &Doppler{NR: 1, Redraw: "frame"}, ones(2, length)).Lanes[0]
	moving := run(t, &Doppler{NR: 1, DopplerHz: 50, Redraw: "frame"}, ones(2, length)).Lanes[0]
	assert.Equal(t, still[0], still[length-1])
	assert.NotEqual(t, still[0], still[length])
	assert.Equal(t, still[length], moving[length])
}

func TestStillChannelIsTheChannelBlock(t *testing.T) {
	input := ones(3, 500)
	input.Lanes = [][]complex64{gaussian(1, 1500), gaussian(2, 1500)}
	assert.Equal(t, run(t, graph.Default[channel.Channel](), input), run(t, graph.Default[Doppler](), input))
}

func TestTransmitAntennasFadeIndependently(t *testing.T) {
	const nr = 64
	h := run(t, &Doppler{NR: nr, Redraw: "never"}, waveform([]complex64{1, 0, 2i}, []complex64{0, 1, 1})).Lanes
	var first, second []complex64
	for _, y := range h {
		first, second = append(first, y[0]), append(second, y[1])
		assert.InDelta(t, 0, cmplx.Abs(complex128(2i*y[0]+y[1]-y[2])), 1e-6)
	}
	assert.Less(t, cmplx.Abs(meanProduct(first, second)), 4/math.Sqrt(nr))
}

// Fed the identity, the block shows its matrix S, and S·S must be R.
func TestCorrelationMatrix(t *testing.T) {
	identity := waveform([]complex64{1, 0, 0}, []complex64{0, 1, 0}, []complex64{0, 0, 1})
	for _, rho := range []float64{0.7, -0.3, 1} {
		s := run(t, &AntennaCorrelation{Rho: rho}, identity).Lanes
		for i := range s {
			for j := range s {
				assert.InDelta(t, math.Pow(rho, math.Abs(float64(i-j))), 3*real(meanProduct(s[i], s[j])), 1e-6)
				assert.InDelta(t, real(s[i][j]), real(s[j][i]), 1e-6)
			}
		}
	}
}
