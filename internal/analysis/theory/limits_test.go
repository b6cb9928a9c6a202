package theory

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/phy/sm"
)

// row is a line of a table in testvectors that describes a link.
type row map[string]string

func (r row) number(name string) float64 {
	x, _ := strconv.ParseFloat(r[name], 64)
	return x
}

func (r row) link() Link {
	l := Link{NT: int(r.number("nt")), NR: int(r.number("nr")), Active: int(r.number("active")), SNRdB: r.number("snr_db"), Code: Code{Rate: r.number("code_rate")}}
	if l.Modulation, l.M = r["modulation"], int(r.number("m")); l.Modulation == "pam" || l.Modulation == "" {
		l.Levels = EvenLevels(l.M, 1)
	}
	return l
}

func rows(t *testing.T, name string) (all []row) {
	t.Helper()
	file, err := os.Open(testenv.Path("testvectors", name))
	require.NoError(t, err)
	defer func() { require.NoError(t, file.Close()) }()
	records, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	require.Greater(t, len(records), 1)
	for _, record := range records[1:] {
		r := row{}
		for i, field := range record {
			r[records[0][i]] = field
		}
		all = append(all, r)
	}
	return all
}

func TestUnionBoundsAddUpEveryPair(t *testing.T) {
	for _, r := range rows(t, "theory_limits.csv") {
		assert.InEpsilon(t, r.number("cml_bound"), r.link().CoherentBound(), 1e-10, "%v", r)
		assert.InEpsilon(t, r.number("cml_bit_bound"), r.link().CoherentBitBound(), 1e-10, "%v", r)
	}
}

func TestUnionBoundsLieJustAboveTheBaselines(t *testing.T) {
	for _, r := range rows(t, "baselines.csv") {
		if r["detector"] != "c-ml" || r["csi_error"] != "0" || r["nakagami_m"] != "1" {
			continue
		}
		l := r.link()
		symbols := l.CoherentBound() * r.number("symbols") / r.number("symbol_errors")
		bits := l.CoherentBitBound() * r.number("symbols") * float64(l.Alphabet().BitsPerSymbol()) / r.number("bit_errors")
		// Each count is good to about 1 %. Deep fades cause many errors at once, which the bound counts twice.
		assert.Greater(t, min(symbols, bits), 0.96, "%v", r)
		if l.NR > 1 && l.SNRdB > 15 {
			assert.Less(t, max(symbols, bits), 1.6, "%v", r)
		}
	}
}

func TestBitBoundOfAZeroLevelFallsToItsGuesses(t *testing.T) {
	// One symbol in four is silent, and then one of its two antenna bits is wrong, of four bits.
	assert.InEpsilon(t, 1.0/16, pam(4, 2, EvenLevels(4, 0)).At(80).CoherentBitBound(), 1e-9)
}

func TestLinkOfKeepsTheAlphabet(t *testing.T) {
	for _, a := range []sm.Alphabet{
		{NT: 5, Points: sm.QAM(8), Patterns: sm.Patterns(5, 2)},
		{NT: 1, Points: sm.PSK(8), Patterns: sm.Patterns(1, 1)},
		{NT: 2, Points: []complex128{1i, 1}, Patterns: sm.Patterns(2, 1)},
		sm.PAM(8, []float64{1}),
	} {
		l, ok := LinkOf(a, 2)
		require.True(t, ok)
		assert.Equal(t, a.Patterns, l.Alphabet().Patterns)
		for i, p := range l.Alphabet().Points {
			assert.InDelta(t, 0, energy(p-a.Points[i]), 1e-24)
		}
		assert.Equal(t, len(a.Points) == 1, l.Unipolar())
	}
	_, ok := LinkOf(sm.Alphabet{NT: 3, Points: sm.PSK(2), Patterns: [][]int{{0}, {1, 2}}}, 2)
	assert.False(t, ok, "the bound takes patterns of one size")
}

// assertWithin allows four standard errors of both sides, and a bias.
func assertWithin(t *testing.T, want, wantError float64, got Mean, bias float64, r row) {
	t.Helper()
	assert.InDelta(t, want, got.Value, 4*math.Hypot(wantError, got.Margin/z95)+bias, "%v", r)
}

func TestLimitsMatchPlainMonteCarlo(t *testing.T) {
	const draws = 1500
	for i, r := range rows(t, "theory_limits.csv") {
		// Each alphabet with one receiver, for the sake of time.
		if i%2 != i/2%2 || testing.Short() && i > 0 {
			continue
		}
		information, err := r.link().Information(t.Context(), r["coherent"] == "1", 2*draws)
		require.NoError(t, err)
		outages, err := r.link().Outages(t.Context(), r["coherent"] == "1", draws)
		require.NoError(t, err)
		for decoding, name := range []string{Bitwise: "bit", Symbolwise: "symbol"} {
			assertWithin(t, r.number("mi_"+name), r.number("mi_"+name+"_se"), information[decoding], 0, r)
			// A reference without outages has seen 4000 fades.
			assertWithin(t, r.number("outage_"+name), r.number("outage_"+name+"_se"), outages[decoding].At(r.number("snr_db")), 3.0/4000, r)
		}
	}
}

func TestOutageMatchesTheCodedReference(t *testing.T) {
	known := map[string][2]Outage{}
	for _, r := range rows(t, "coded.csv") {
		l, key := r.link(), r["code"]+r["m"]
		l.Code.Rate = map[string]float64{"ldpc-1944-1/2": 0.5, "ldpc-1944-3/4": 0.75}[r["code"]]
		if r["coherence"] != "0" || testing.Short() && key != "ldpc-1944-1/24" {
			continue
		}
		if _, ok := known[key]; !ok {
			outages, err := l.Outages(t.Context(), false, 2000)
			require.NoError(t, err)
			known[key] = outages
		}
		for decoding, name := range []string{Bitwise: "bitwise_outages", Symbolwise: "symbolwise_outages"} {
			assertWithin(t, r.number(name)/r.number("words"), math.Sqrt(r.number(name))/r.number("words"), known[key][decoding].At(l.SNRdB), 0, r)
		}
	}
}

func TestOutageIsUnresolvedBeyondItsDraws(t *testing.T) {
	// Three quarters of three bits need both antennas, so only directions in which they nearly coincide fail at 70 dB.
	l := pam(2, 2, EvenLevels(4, 1))
	l.Code.Rate = 0.75
	outages, err := l.Outages(t.Context(), false, 2000)
	require.NoError(t, err)
	assert.True(t, outages[Symbolwise].At(15).Resolved())
	assert.False(t, outages[Symbolwise].At(70).Resolved())
}
