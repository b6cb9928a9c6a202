package survey

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

// reception is two transmit antennas as some receive antennas hear them.
type reception struct {
	antennas, sps int
	snrDB, offset float64 // per symbol, both
	bipolar       bool
	alike         bool // all gains are 1
}

func (r reception) stretches(random *rand.Rand) (stretches [][]complex64) {
	gaussian := func() complex128 { return complex(random.NormFloat64(), random.NormFloat64()) / math.Sqrt2 }
	gains := make([][2]complex128, r.antennas)
	for i := range gains {
		if gains[i] = [2]complex128{1, 1}; !r.alike {
			gains[i] = [2]complex128{gaussian(), gaussian()}
		}
	}
	noise := complex(math.Sqrt(float64(r.sps)*math.Pow(10, -r.snrDB/10)), 0)
	for range Stretches {
		sent := make([][2]complex128, StretchLength/r.antennas/r.sps+2)
		for k := range sent {
			level := complex(float64(1+random.IntN(4))/2.7, 0)
			if r.bipolar {
				level *= cmplx.Rect(1, math.Pi/2*float64(random.IntN(4)))
			}
			sent[k][random.IntN(2)] = level
		}
		stretch := make([]complex64, StretchLength)
		for i := range stretch {
			// A raised cosine from each symbol to the next stands in for the pulse.
			at, h := (float64(i/r.antennas)+0.3)/float64(r.sps), gains[i%r.antennas]
			k, weight := int(at), complex((1-math.Cos(math.Pi*(at-math.Floor(at))))/2, 0)
			x := (1-weight)*(h[0]*sent[k][0]+h[1]*sent[k][1]) + weight*(h[0]*sent[k+1][0]+h[1]*sent[k+1][1])
			stretch[i] = complex64(x*cmplx.Rect(1, 2*math.Pi*r.offset*at) + noise*gaussian())
		}
		stretches = append(stretches, stretch)
	}
	return stretches
}

func TestInterleavedAntennasAreCounted(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, antennas := range []int{1, 2, 3, 4, 16} {
		for _, sps := range []int{2, 4, 12} {
			for _, r := range []reception{
				{snrDB: 30}, {snrDB: 10, offset: 0.05}, {snrDB: 20, bipolar: true}, {snrDB: 50, alike: antennas <= 4},
			} {
				r.antennas, r.sps = antennas, sps
				assert.Equal(t, antennas, Interleaved(r.stretches(random)), fmt.Sprintf("%+v", r))
			}
		}
	}
	assert.Zero(t, Interleaved(reception{antennas: 2, sps: 4, snrDB: -60}.stretches(random)), "noise")
	assert.Zero(t, Interleaved([][]complex64{make([]complex64, StretchLength)}), "silence")
}
