package fec

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// hamming has its parity bits in columns 1, 2 and 4, a fourth check that is the
// sum of the first two, and an eighth bit that no check covers.
const hamming = `8 4
3 4
2 2 2 1 3 3 3 0
4 4 4 4
1 4 0
2 4 0
1 2 0
3 0 0
1 3 4
2 3 4
1 2 3
0 0 0
1 3 5 7
2 3 6 7
4 5 6 7
1 2 5 6
`

func parse(t testing.TB, text string) *Code {
	t.Helper()
	code, err := ParseAlist("test", text)
	require.NoError(t, err)
	return code
}

func TestDependentChecksLeaveMoreInformation(t *testing.T) {
	code := parse(t, hamming)
	require.Len(t, code.LDPC.Information, 5)
	words, f := map[string]bool{}, frameOf(t, code, 0)
	for number := range uint8(32) {
		information, word := []uint8{number & 1, number >> 1 & 1, number >> 2 & 1, number >> 3 & 1, number >> 4}, make([]uint8, 8)
		code.LDPC.encode(word, information)
		requireCodeword(t, code.LDPC.Checks, word)
		words[string(word)] = true

		f.Encode(word, information)
		llr, decoded := overAWGN(rand.New(rand.NewPCG(1, 1)), word, 10), make([]uint8, 5)
		llr[f.place[number%7]] *= -0.1
		NewDecoder(f).Decode(decoded, llr, onePass)
		require.Equal(t, information, decoded)
	}
	assert.Len(t, words, 32)
}

func TestLayoutOfTheFileDoesNotChangeTheCode(t *testing.T) {
	want := parse(t, hamming)
	for _, text := range []string{
		strings.ReplaceAll(strings.Replace(hamming, "0 0 0\n", "\n", 1), " 0 0\n", "\n"),
		"# a comment\n" + strings.ReplaceAll(hamming, "\n", " \t\r\n\n"),
		strings.Replace(hamming, "1 3 5 7", "7 5 1 3", 1),
		want.LDPC.Alist(),
	} {
		got := parse(t, text)
		assert.Equal(t, want.LDPC.Checks, got.LDPC.Checks)
		assert.Equal(t, want.ID, got.ID)
	}
}

func TestAStockCodeFromAnAlistGivesTheSameWords(t *testing.T) {
	stock := ByName("ldpc-1296-2/3")
	own := parse(t, stock.LDPC.Alist())
	assert.Equal(t, stock.LDPC.schedule, own.LDPC.schedule)
	assert.Len(t, own.LDPC.schedule.layers, 8, "one for each block row")
	_, want := send(rand.New(rand.NewPCG(1, 1)), frameOf(t, stock, 0), 2)
	_, got := send(rand.New(rand.NewPCG(1, 1)), frameOf(t, own, 0), 2)
	assert.Equal(t, want, got)
}

// gallager returns a (3, 6) code of Gallager's ensemble, whose three bands of
// checks all have the same sum.
func gallager(r *rand.Rand, n int) *LDPC {
	code := &LDPC{N: n}
	for range 3 {
		for check := range slices.Chunk(r.Perm(n), 6) {
			code.Checks = append(code.Checks, slices.Sorted(slices.Values(check)))
		}
	}
	return code
}

// The ensemble's threshold for sum-product decoding is 1.1 dB.
func TestARandomCodeDecodesNearItsThreshold(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	f := frameOf(t, parse(t, gallager(r, 6000).Alist()), 0)
	require.Equal(t, 3002, f.K)
	decoder, decoded := NewDecoder(f), make([]uint8, f.K)
	for range 10 {
		information, llr := send(r, f, 1.7)
		decoder.Decode(decoded, llr, onePass)
		require.Equal(t, information, decoded)
	}
	_, llr := send(r, f, 0.5)
	assert.Equal(t, Outcome{Iterations: 50, Passes: 1, Unsolved: 1}, decoder.Decode(decoded, llr, onePass))
}

func TestMalformedAlists(t *testing.T) {
	changed := func(from, to string) string { return strings.Replace(hamming, from, to, 1) }
	for want, text := range map[string]string{
		"line 1: the file ends where the number of columns should be":       "",
		"line 1: the number of columns is 4000000000; it must be from 2 to": "4000000000 1",
		"the number of rows is 99999999999999999999; it must be":            "8 99999999999999999999999",
		`line 2: the largest column weight is "3.0"`:                        changed("3 4", "3.0 4"),
		"line 3: the weight of column 5 is 4; it must be from 0 to 3":       changed("1 3 3 3", "1 4 3 3"),
		"line 4: the column weights add up to 16, and the row weights to":   changed("4 4 4 4", "4 4 4 3"),
		"line 5: an entry of column 1 is 5; it must be from 1 to 4":         changed("1 4 0", "1 5 0"),
		"line 5: an entry of column 1 is -1":                                changed("1 4 0", "-1 4 0"),
		"line 5: column 1 lists 4 twice":                                    changed("1 4 0", "4 4 0"),
		"line 13: the columns that row 1 lists are not":                     changed("1 3 5 7", "1 3 5 8"),
		"the file ends where an entry of row 4 should be":                   changed("1 2 5 6", "1 2 5"),
		`line 17: "9" follows the last row`:                                 hamming + "9",
		"leaves none for information":                                       "2 2\n1 1\n1 1\n1 1\n1\n2\n1\n2\n",
		"the encoder can eliminate 8192 at most":                            gallager(rand.New(rand.NewPCG(3, 3)), 60000).Alist(),
	} {
		_, err := ParseAlist("test", text)
		assert.ErrorContains(t, err, want)
	}
}

func FuzzAlist(f *testing.F) {
	f.Add(hamming)
	f.Add("3 2 2 2  1 2 1  2 2  1 1 2 2  1 2 2 3")
	f.Add("2 2 1 1  1 0  0 1  2  1")
	f.Fuzz(func(t *testing.T, text string) {
		code, err := ParseAlist("test", text)
		if err != nil {
			return
		}
		r, frame := rand.New(rand.NewPCG(1, 1)), frameOf(t, code, 0)
		information, llr := send(r, frame, 60)
		requireCodeword(t, code.LDPC.Checks, frame.words)
		decoded, decoder := make([]uint8, frame.K), NewDecoder(frame)
		require.Zero(t, decoder.Decode(decoded, llr, onePass).Iterations)
		require.Equal(t, information, decoded)
		_, llr = send(r, frame, 0)
		decoder.Decode(decoded, llr, onePass)
	})
}
