package simd

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestVariableOnlyLowersTheChoice(t *testing.T) {
	for _, c := range []struct {
		widest Set
		limit  string
		want   Set
	}{{AVX512, "", AVX512}, {AVX512, "avx2", AVX2}, {AVX512, "go", Go}, {AVX2, "avx512", AVX2}, {Go, "avx2", Go}} {
		got, err := choose(c.widest, c.limit)
		assert.NoError(t, err)
		assert.Equal(t, c.want, got)
	}
	got, err := choose(AVX2, "sse")
	assert.Equal(t, AVX2, got)
	assert.ErrorContains(t, err, `SMFLOW_KERNELS="sse": use go, avx2 or avx512`)
}

func TestLogarithmIsGoodToSinglePrecision(t *testing.T) {
	for x := float32(1e-37); x < 1e38; x *= 1.003 {
		exponent, mantissa := LogParts(x)
		got, want := float64(HalfLog(exponent, mantissa-1)), math.Log(float64(x))/2
		if math.Abs(got-want) > 3e-7*math.Abs(want) {
			t.Fatalf("½ ln %g = %g, got %g", x, want, got)
		}
	}
}
