package fec

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func frameOf(t testing.TB, code *Code, bits int) *Frame {
	t.Helper()
	f, err := code.Frame(bits)
	require.NoError(t, err)
	return f
}

func randomBits(r *rand.Rand, n int) []uint8 {
	bits := make([]uint8, n)
	for i := range bits {
		bits[i] = uint8(r.Uint64() & 1)
	}
	return bits
}

// overAWGN returns the LLRs of bits sent as BPSK with the given energy over N0.
func overAWGN(r *rand.Rand, bits []uint8, esN0dB float64) []float32 {
	mean := 4 * math.Pow(10, esN0dB/10)
	llr := make([]float32, len(bits))
	for i, bit := range bits {
		llr[i] = float32((1-2*float64(bit))*mean + math.Sqrt(2*mean)*r.NormFloat64())
	}
	return llr
}

// send returns random information, and the LLRs of its frame.
func send(r *rand.Rand, f *Frame, ebN0dB float64) (information []uint8, llr []float32) {
	information, air := randomBits(r, f.Payload()), make([]uint8, f.Bits)
	f.Encode(air, information)
	return information, overAWGN(r, air, ebN0dB+10*math.Log10(float64(f.K)/float64(f.N)))
}

func requireCodeword(t testing.TB, checks [][]int, word []uint8) {
	t.Helper()
	for i, check := range checks {
		var sum uint8
		for _, bit := range check {
			sum ^= word[bit]
		}
		if sum != 0 {
			t.Fatalf("check %d fails", i)
		}
	}
}
