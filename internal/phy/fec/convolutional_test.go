package fec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/dsp/simd"
	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

func spaced[T any](values []T) string { return strings.Trim(fmt.Sprint(values), "[]") }

func digits(bits []uint8) string { return strings.ReplaceAll(spaced(bits), " ", "") }

func TestConvolutionalCodeAgreesWithITPP(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles a program")
	}
	peer := filepath.Join(t.TempDir(), "peer")
	if text, err := exec.Command(testenv.Program(t, "c++", "g++"), "-o", peer, "testdata/convolutional.cpp", "-litpp").CombinedOutput(); err != nil {
		testenv.Missing(t, fmt.Sprintf("IT++ (Debian package libitpp-dev): %s", text))
	}
	r := rand.New(rand.NewPCG(1, 2))
	for name, matrix := range map[string]string{
		"conv-1/2": "1; 1", "conv-2/3": "1 1; 1 0", "conv-3/4": "1 1 0; 1 0 1",
		"conv-5/6": "1 1 0 1 0; 1 0 1 0 1", "conv-7/8": "1 1 1 1 0 1 0; 1 0 0 0 1 0 1",
	} {
		var input, want strings.Builder
		spoilt := 0
		for limit := 600; limit < 616; limit++ {
			code := newConvolutional(puncturings[name], limit)
			information, word := randomBits(r, len(code.sent)-memory), make([]uint8, code.n)
			code.encode(word, information)
			llr, decoded := overAWGN(r, word, -2), make([]uint8, len(information))
			newViterbi(code).decode(decoded, llr)
			fmt.Fprintf(&input, "%s\n%s\n%s\n", matrix, spaced(information), spaced(llr))
			fmt.Fprintf(&want, "%s\n%s\n", digits(word), digits(decoded))
			if !slices.Equal(decoded, information) {
				spoilt++
			}
		}
		command := exec.Command(peer)
		command.Stdin = strings.NewReader(input.String())
		got, err := command.CombinedOutput()
		require.NoError(t, err, "%s", got)
		require.Equal(t, want.String(), string(got), name)
		require.Positive(t, spoilt, "the two must also agree where they are wrong")
	}
}

func TestViterbiFindsTheMostLikelyWord(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for name, pattern := range puncturings {
		code := newConvolutional(pattern, 20)
		k, word := len(code.sent)-memory, make([]uint8, code.n)
		llr := overAWGN(r, word, -20)
		var best []uint8
		var bestScore float32
		for number := range 1 << k {
			information := make([]uint8, k)
			for i := range information {
				information[i] = uint8(number >> i & 1)
			}
			code.encode(word, information)
			var score float32
			for i, bit := range word {
				score += llr[i] * (1 - 2*float32(bit))
			}
			if best == nil || score > bestScore {
				best, bestScore = information, score
			}
		}
		decoded := make([]uint8, k)
		newViterbi(code).decode(decoded, llr)
		require.Equal(t, best, decoded, name)
	}
}

func TestViterbiKernelMatchesItsTwin(t *testing.T) {
	r, code := rand.New(rand.NewPCG(5, 6)), newConvolutional(puncturings["conv-3/4"], 3000)
	llr := overAWGN(r, randomBits(r, code.n), 0)
	clear(llr[1000:1100]) // ties
	llr[7], llr[500], llr[501] = float32(math.NaN()), float32(math.Inf(1)), -3e38
	var survivors [][]uint64
	for _, set := range simd.Available() {
		v := newViterbi(code)
		simdtest.With(set, func() { v.decode(make([]uint8, len(code.sent)-memory), llr) })
		survivors = append(survivors, v.survivors)
		require.Equal(t, survivors[0], v.survivors, set)
	}
}
