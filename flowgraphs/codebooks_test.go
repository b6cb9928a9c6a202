package flowgraphs_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/coding"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/testenv"
)

func referenceCodebook(name string) string {
	return " codebook=" + testenv.Path("testvectors", "schemes.npz") + ":" + name + " "
}

func TestCodebooksMatchTheReference(t *testing.T) {
	text, err := os.ReadFile(testenv.Path("testvectors", "schemes.csv"))
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	require.NoError(t, err)
	checked := 0
	for _, row := range rows[1:] {
		if row[1] != "" {
			continue // it has precoders
		}
		checked++
		number := func(column int) float64 { x, _ := strconv.ParseFloat(row[column], 64); return x }
		theirs := number(6)
		got := countSymbols(t, referenceCodebook(row[0])+fmt.Sprintf("nr=%s detector=%s snr_db=%s symbols=%s", row[2], row[3], row[5], row[6]))
		rate, bits, width := number(7)/theirs, number(8)/theirs, float64(got.Bits/got.Symbols)
		assert.InDelta(t, rate, float64(got.SymbolErrors)/theirs, 4*math.Sqrt(2*rate*(1-rate)/theirs), row)
		// A wrong symbol has b wrong bits, 1 <= b <= width, so b² <= (width+1)·b − width.
		assert.InDelta(t, bits, float64(got.BitErrors)/theirs, 4*math.Sqrt(2*((width+1)*bits-width*rate)/theirs), row)
	}
	assert.Equal(t, 11, checked)
}

func TestTheStockSchemesAreTheReferenceTables(t *testing.T) {
	const link = "detector=c-ml snr_db=6 "
	for scheme, table := range map[string]string{"alamouti": "alamouti_qpsk", "multiplex": "multiplex_qpsk", "quadrature": "quadrature_sm"} {
		assert.Equal(t, countSymbols(t, link+referenceCodebook(table)), countSymbols(t, link+"modulation=qam codebook="+scheme), scheme)
	}
}

func TestEveryBitOfALargeCodebookCountsOnce(t *testing.T) {
	const link = "codebook=multiplex nt=3 modulation=qam m=16 detector=c-ml nr=3 symbols=1000 "
	clean := countSymbols(t, link+"snr_db=inf")
	assert.Equal(t, [2]int64{12_000, 0}, [2]int64{clean.Bits, clean.BitErrors})
	assert.InDelta(t, 6000, countSymbols(t, link+"snr_db=-60").BitErrors, 4*math.Sqrt(3000))
}

// BPSK on n branches errs with ((1−μ)/2)ⁿ·Σ C(n−1+k, k)·((1+μ)/2)ᵏ, where μ² = γ/(1+γ).
func combinedBPSK(branches int, gamma float64) (rate float64) {
	p := (1 - math.Sqrt(gamma/(1+gamma))) / 2
	logTerm := float64(branches) * math.Log(p)
	for k := range branches {
		rate += math.Exp(logTerm)
		logTerm += math.Log(float64(branches+k) / float64(k+1) * (1 - p))
	}
	return rate
}

func TestEbN0AndLargeArraysFollowTheClosedForm(t *testing.T) {
	for settings, want := range map[string]float64{
		"codebook=alamouti modulation=qam nr=1 ebn0_db=5 symbols=20000": combinedBPSK(2, math.Sqrt(10)/2),
		"nt=1 modulation=psk m=2 nr=1024 snr_db=-30 symbols=8000":       combinedBPSK(1024, 1e-3),
	} {
		got := countSymbols(t, "detector=c-ml "+settings)
		assert.InDelta(t, want, float64(got.BitErrors)/float64(got.Bits), 4*math.Sqrt(want/float64(got.Symbols)), settings)
	}
}

func TestCodesWorkWithACodebook(t *testing.T) {
	for _, settings := range []string{
		"codebook=alamouti modulation=qam m=16 detector=c-ml snr_db=9",
		referenceCodebook("own_levels") + "detector=ed-ml-exact snr_db=15 code=conv-1/2",
	} {
		got := run(t, "coded", "symbols=4000 coherence=1 %s", settings)
		assert.Greater(t, got.rate(), 0.05, settings)
		assert.NotZero(t, got.Words, settings)
		assert.Zero(t, got.WordErrors, settings)
	}
}

func TestPaddingCountsAgainstACode(t *testing.T) {
	format := stream.WithAlphabet(graph.Format{Lanes: 1}, stream.Alphabet{NT: 2, Points: make([]complex128, 256), Patterns: [][]int{{0}, {1}}})
	format = graph.WithAttr(graph.WithAttr(format, stream.Packets{Bits: 7}), stream.Coding{Rate: 4.0 / 7})
	bits, _ := stream.InformationPerUse(format)
	assert.InDelta(t, 4, bits, 1e-12, "a Hamming word takes one symbol of nine bits")
	bits, _ = stream.InformationPerUse(graph.WithAttr(format, stream.Efficiency{BitsPerUse: 3.5}))
	assert.InDelta(t, 2, bits, 1e-12)
}

func TestBlocksThatKnowNoCodebookRefuseOne(t *testing.T) {
	a, err := stream.NewCodebook([]complex128{1, 0, 0, 1}, 1, 2)
	require.NoError(t, err)
	format := stream.WithReception(graph.Format{}, stream.Reception{Alphabet: a, NR: 2})
	for _, found := range []bool{hasAttr[stream.Link](format), hasAttr[stream.Reception](format), hasAttr[stream.Alphabet](format)} {
		assert.False(t, found)
	}
	setUp := func(block interface{ Setup(*graph.Env) error }, in *graph.In[stream.Observation]) error {
		g := graph.New(graph.Options{})
		source := graph.Add(g, "source", &graphtest.Source[stream.Observation]{Stream: graphtest.Stream[stream.Observation]{Format: format, Lanes: make([][]stream.Observation, format.Lanes)}})
		graph.Connect(&source.Out, in)
		_ = g.Check()
		return block.Setup(nil)
	}
	levels, points, soft, words := &rx.Detector{}, &rx.AlphabetDetector{}, &coding.SoftOutput{}, &rx.CodebookDetector{}
	assert.ErrorContains(t, setUp(levels, &levels.In), "a codebook of 2 words")
	assert.ErrorContains(t, setUp(points, &points.In), "a codebook of 2 words")
	assert.ErrorContains(t, setUp(soft, &soft.In), "a codebook of 2 words")
	assert.NoError(t, setUp(words, &words.In))
	format.Lanes = 1 // as a detector leaves it that only hands the format on
	_, err = stream.AnySymbolAlphabet(format, "in")
	assert.ErrorContains(t, err, "knows no codebooks")
}

func hasAttr[A any](f graph.Format) bool {
	_, ok := graph.Attr[A](f)
	return ok
}

func TestBadCodebooksAreExplained(t *testing.T) {
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "words.csv")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		return "codebook=" + path
	}
	for settings, want := range map[string]string{
		"codebook=alamuti":               `did you mean "alamouti"`,
		"codebook=alamouti nt=4":         "two antennas",
		"codebook=alamouti detector=mrc": "use c-ml",
		"codebook=quadrature":            "modulation = qam",
		"codebook=multiplex nt=64 m=256": "the limit is 4096",
		"nt=8 nr=1024":                   "512",
		file("1,0\n0,1\n1,1\n"):          "has 3 words",
		file("0,0\n0,0\n"):               "only zeros",
		file("1,0\n0,inf\n"):             "finite",
		"codebook=" + testenv.Path("testvectors", "schemes.npz"): "choose one",
	} {
		_, _, err := trySymbols(t, settings)
		assert.ErrorContains(t, err, want, settings)
	}
	for settings, want := range map[string]string{
		file("0,0\n1,0\n0,0\n0,1\n"):        "floor of 25 %",
		file("1,0\n0,2\n") + " m=8":         "m = 8 has no effect",
		"codebook=multiplex modulation=qam": "it can name 4 of the 16 words",
	} {
		_, notes, err := trySymbols(t, settings)
		require.NoError(t, err)
		assert.Contains(t, notes, want, settings)
	}
}
