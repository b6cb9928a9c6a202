package fec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/dsp/simd"
	"github.com/smflow/smflow/internal/dsp/simd/simdtest"
)

var onePass = Effort{Iterations: 50, Passes: 1}

func TestWifiWordsMeetTheirChecks(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, name := range Names()[:12] {
		var n, above, below int
		_, err := fmt.Sscanf(name, "ldpc-%d-%d/%d", &n, &above, &below)
		require.NoError(t, err)
		code := ByName(name).LDPC
		require.Equal(t, []int{n, n * above / below}, []int{code.N, len(code.Information)}, name)
		information, word := randomBits(r, len(code.Information)), randomBits(r, n)
		code.encode(word, information)
		require.Equal(t, information, word[:len(information)], name)
		requireCodeword(t, code.Checks, word)
	}
	// Row 1 of the first two block rows, from the standard's table by hand.
	checks := ByName("ldpc-648-1/2").LDPC.Checks
	assert.Equal(t, []int{1, 109, 136, 217, 298, 326, 352}, checks[1])
	assert.Equal(t, []int{23, 28, 126, 163, 190, 229, 352, 379}, checks[28])
}

func TestEveryCodeCorrectsAFrameOfSeveralWords(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, name := range Names() {
		f := frameOf(t, ByName(name), 4001)
		information, llr := send(r, f, 6.5)
		decoded := make([]uint8, f.Payload())
		outcome := NewDecoder(f).Decode(decoded, llr, onePass)
		require.Equal(t, information, decoded, name)
		require.Zero(t, outcome.Unsolved, name)
		require.Equal(t, f.LDPC != nil, outcome.Iterations > 0, "%s had errors to correct", name)

		air := make([]uint8, f.Bits)
		f.Encode(air, information)
		clear(decoded)
		f.Extract(decoded, air)
		require.Equal(t, information, decoded, name)
	}
}

// AFF3CT's error_rate_references has these rates for BPSK and 40 iterations of
// layered sum-product decoding.
func TestWordErrorRatesAreWithinATenthOfADecibelOfAFF3CT(t *testing.T) {
	r, f := rand.New(rand.NewPCG(3, 3)), frameOf(t, ByName("ldpc-648-5/6"), 0)
	decoder, decoded := NewDecoder(f), make([]uint8, f.K)
	for _, point := range []struct{ ebN0dB, rate float64 }{{3, 0.421}, {3.5, 0.0653}, {3.75, 0.0196}} {
		const expected = 150
		count := func(ebN0dB float64) (wrong float64) {
			for range int(expected / point.rate) {
				information, llr := send(r, f, ebN0dB)
				if decoder.Decode(decoded, llr, Effort{Iterations: 40, Passes: 1}); !slices.Equal(information, decoded) {
					wrong++
				}
			}
			return wrong
		}
		assert.Less(t, count(point.ebN0dB+0.1), expected+2*math.Sqrt(expected), "%v dB", point.ebN0dB)
		assert.Greater(t, count(point.ebN0dB-0.1), expected-2*math.Sqrt(expected), "%v dB", point.ebN0dB)
		if testing.Short() {
			break
		}
	}
}

func TestBoxPlusIsCloseToTheExactRule(t *testing.T) {
	for a := int32(0); a < 10*llrUnit; a += 7 {
		for b := int32(0); b < 10*llrUnit; b += 11 {
			exact := 2 * math.Atanh(math.Tanh(float64(a)/llrUnit/2)*math.Tanh(float64(b)/llrUnit/2))
			if got := boxPlus(a, b); math.Abs(float64(got)/llrUnit-exact) > 0.12 || got < 0 || got > min(a, b) {
				t.Fatalf("%d and %d give %d, not %.0f", a, b, got, exact*llrUnit)
			}
		}
	}
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	random := func(n, spread int) []int16 {
		values := make([]int16, n)
		for i := range values {
			values[i] = saturate(int32(r.IntN(2*spread+1) - spread))
		}
		return values
	}
	for trial := range 300 {
		lanes, spread := laneStep*(1+trial%4), []int{3, 600, 50_000}[trial%3]
		n := lanes * (1 + trial%23)
		llr, messages, floats := random(n, spread), random(n, min(spread, messageLimit)), make([]float32, n-trial%17)
		odd := []float32{float32(math.NaN()), float32(math.Inf(1)), -3e38, 0.5 / llrUnit}
		for i := range floats {
			if floats[i] = float32(r.NormFloat64() * 10); i%9 == 0 {
				floats[i] = odd[r.IntN(len(odd))]
			}
		}
		positive := slices.Repeat([]int16{1}, n)
		positive[r.IntN(n)] -= int16(2 * (trial % 2))
		var results [][]any
		for _, set := range simd.Available() {
			simdtest.With(set, func() {
				a, paddedA := simdtest.Padded(llr, trial%16, 77)
				b, paddedB := simdtest.Padded(messages, trial%7, 77)
				updateChecks(a, b, lanes)
				rounded, paddedRounded := simdtest.Padded(make([]int16, len(floats)), 1, 77)
				quantise(rounded, floats)
				bits, paddedBits := simdtest.Padded(make([]uint8, len(floats)), 1, 77)
				decide(bits, llr)
				exported, paddedExported := simdtest.Padded(floats, 3, 77)
				export(exported, llr[:len(floats)])
				addLLRs(b[trial%5:], llr)
				subtractLLRs(a[trial%3:], llr)
				moved := slices.Clone(llr)
				moves{{1, 2, int32(1 + trial%min(n-2, 97))}, {0, 5, 1}}.apply(moved, messages)
				require.Equal(t, trial%2 == 0, satisfied(positive, lanes))
				results = append(results, []any{paddedA, paddedB, paddedRounded, paddedBits, paddedExported, moved})
			})
			require.Equal(t, results[0], results[len(results)-1], "%s, trial %d", set, trial)
		}
	}
}

func TestLaterPassesUseWhatTheDemapperReturns(t *testing.T) {
	r, f := rand.New(rand.NewPCG(5, 5)), frameOf(t, ByName("ldpc-648-1/2"), 1300)
	information, weak := send(r, f, -1)
	air, decoded := make([]uint8, f.Bits), make([]uint8, f.Payload())
	f.Encode(air, information)
	calls := 0
	outcome := NewDecoder(f).Decode(decoded, weak, Effort{Iterations: 50, Passes: 10, Demap: func(llr, priors []float32) {
		var agreement float32
		for i, prior := range priors {
			agreement += prior * (1 - 2*float32(air[i]))
		}
		assert.Greater(t, agreement, float32(50), "the priors are in the frame's order")
		if copy(llr, weak); calls == 1 {
			copy(llr, overAWGN(r, air, 5))
		}
		calls++
	}})
	assert.Equal(t, information, decoded)
	assert.Equal(t, 3, outcome.Passes)
}

// Recordings depend on the code numbers, the interleaver and the filler.
func TestFrameFormatIsAsDocumented(t *testing.T) {
	assert.Equal(t, []int{1, 9, 13, 17}, []int{ByName("ldpc-648-1/2").ID, ByName("ldpc-1944-1/2").ID, ByName("conv-1/2").ID, ByName("conv-7/8").ID})
	f, key := frameOf(t, ByName("ldpc-648-1/2"), 1300), rng.NewKey(0, 0, "interleaver")
	information, air := randomBits(rand.New(rand.NewPCG(6, 6)), 648), make([]uint8, 1300)
	f.Encode(air, information)
	want := make([]uint8, 1300)
	f.LDPC.encode(want[:648], information[:324])
	f.LDPC.encode(want[648:1296], information[324:])
	for i := range uint64(1296) {
		j := key.Uint64(i) % (i + 1)
		want[i], want[j] = want[j], want[i]
	}
	rng.NewKey(0, 0, "filler").Bits(want[1296:], 0)
	assert.Equal(t, want, air)
}

func TestCodesThatDoNotFitAreRefused(t *testing.T) {
	_, err := ByName("ldpc-1944-1/2").Frame(1943)
	assert.ErrorContains(t, err, "does not fit a frame of 1943; raise frame_bits to 1944")
	_, err = ByName("conv-1/2").Frame(13)
	assert.ErrorContains(t, err, "no room")
	assert.Equal(t, 1, frameOf(t, ByName("conv-1/2"), 14).K)
}

func BenchmarkFrame(b *testing.B) {
	for _, name := range []string{"ldpc-1944-1/2", "ldpc-648-5/6", "conv-1/2"} {
		f := frameOf(b, ByName(name), 0)
		information, llr := send(rand.New(rand.NewPCG(7, 7)), f, -1)
		decoder, air := NewDecoder(f), make([]uint8, f.Bits)
		b.Run(name+"/encode", func(b *testing.B) {
			for b.Loop() {
				f.Encode(air, information)
			}
		})
		b.Run(name+"/fail", func(b *testing.B) {
			for b.Loop() {
				decoder.Decode(information, llr, onePass)
			}
		})
	}
}
