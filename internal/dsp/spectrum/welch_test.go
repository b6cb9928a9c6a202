package spectrum

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
)

func TestAToneKeepsItsPowerAndPlace(t *testing.T) {
	tone := make([]complex64, 1000)
	for i := range tone {
		tone[i] = complex64(cmplx.Rect(0.5, -2*math.Pi*float64(i)/8))
	}
	for _, length := range []int{64, 50} {
		w := NewWelch(length, 64)
		assert.Zero(t, floats.Sum(w.Power()))
		w.Add(tone)
		assert.Equal(t, 32-8, floats.MaxIdx(w.Power()))
		assert.InDelta(t, 0.25, floats.Sum(w.Power()), 1e-6)
		assert.InDelta(t, 0.25, floats.Max(w.TonePower()), 1e-6)
	}
}
