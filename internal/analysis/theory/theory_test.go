package theory

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

// vectors reads a table of numbers in testvectors.
func vectors(t *testing.T, name string) (all []map[string]float64) {
	t.Helper()
	for _, r := range rows(t, name) {
		numbers := map[string]float64{}
		for column := range r {
			numbers[column] = r.number(column)
		}
		all = append(all, numbers)
	}
	return all
}

func pam(nt, nr int, levels []float64) Link { return Link{NT: nt, NR: nr, Levels: levels} }

func assertClose(t *testing.T, want, got, tolerance float64, what string, row map[string]float64) {
	t.Helper()
	if want < Negligible {
		assert.Less(t, got, Negligible, "%s %v", what, row)
		return
	}
	assert.InEpsilon(t, want, got, tolerance, "%s %v", what, row)
}

func TestMarcumKeepsBothTails(t *testing.T) {
	for _, row := range vectors(t, "theory_marcum.csv") {
		q, p := marcum(int(row["order"]), row["x"], row["y"])
		// Rounding x or y alone moves the result by about √x·1e-15.
		tolerance := 1e-12 + 1e-14*math.Sqrt(row["x"])
		assertClose(t, row["q"], q, tolerance, "q", row)
		assertClose(t, row["p"], p, tolerance, "p", row)
	}
}

func TestScaledBesselI0(t *testing.T) {
	for _, row := range vectors(t, "theory_bessel.csv") {
		assertClose(t, row["scaled_i0"], ScaledBesselI0(row["x"]), 1e-14, "I0", row)
	}
}

func TestIntegralsMatchTheReference(t *testing.T) {
	for i, row := range vectors(t, "paper_equations.csv") {
		if testing.Short() && i%7 != 0 {
			continue
		}
		got := pam(2, int(row["nr"]), EvenLevels(int(row["m"]), 0)).At(row["snr_db"]).Integrals()
		assertClose(t, row["ps_eq14"], got.Level, 0.005, "(14)", row)
		assertClose(t, row["pa_pair_eq25"], got.Pair, 0.005, "(25)", row)
	}
}

func TestAccuracyOverTheWholeRange(t *testing.T) {
	for i, row := range vectors(t, "theory_analysis.csv") {
		s := pam(int(row["nt"]), int(row["nr"]), EvenLevels(int(row["m"]), row["first_level"]))
		assertClose(t, row["cml_bound"], s.At(row["snr_db"]).CoherentBound(), 1e-10, "C-ML", row)
		if testing.Short() && i%13 != 0 {
			continue
		}
		got := s.At(row["snr_db"]).Integrals()
		assertClose(t, row["ps_eq14"], got.Level, 1e-8, "(14)", row)
		assertClose(t, row["pa_pair_eq25"], got.Pair, 1e-8, "(25)", row)
	}
}

func TestSeriesEqualsItsPrintedForm(t *testing.T) {
	for _, row := range vectors(t, "theory_series.csv") {
		s := pam(1, int(row["nr"]), EvenLevels(int(row["m"]), 0))
		assertClose(t, row["ps_eq15"], s.At(row["snr_db"]).Series(int(row["terms"])).Level, 1e-11, "(15)", row)
	}
}

func TestSeriesRisesToTheIntegrals(t *testing.T) {
	cases := []struct {
		system Link
		snrDB  float64
	}{
		{pam(2, 2, EvenLevels(4, 0)), 15},
		{pam(2, 64, EvenLevels(4, 0)), -10},
		{pam(4, 1, []float64{1, 1.5, 4}), 3},
		{pam(2, 4, EvenLevels(8, 1)), 27},
		{pam(2, 64, EvenLevels(2, 0)), 20},
		{pam(1, 16, EvenLevels(16, 0)), 80},
	}
	if testing.Short() {
		cases = cases[:3]
	}
	for _, c := range cases {
		limit := c.system.At(c.snrDB).Integrals()
		var last Analysis
		for _, terms := range []int{1, 20, 400, MaxTerms} {
			got := c.system.At(c.snrDB).Series(terms)
			assert.GreaterOrEqual(t, got.Level, last.Level*(1-1e-12), "%v, %d terms", c, terms)
			assert.GreaterOrEqual(t, got.Pair, last.Pair*(1-1e-9), "%v, %d terms", c, terms)
			last = got
		}
		assert.InEpsilon(t, limit.Level, last.Level, 1e-8, "%v", c)
		assert.InDelta(t, limit.Pair, last.Pair, 1e-8*limit.Pair, "%v", c)
	}
}

func TestTotalCombinesAsPrinted(t *testing.T) {
	const level, pair = 5.17068e-02, 1.57628e-01 // paper_equations.csv, Nr = 2, M = 4, 15 dB
	for nt, antenna := range map[int]float64{1: 0, 2: pair / 2, 4: 6 * pair / 6, 64: 1} {
		got := pam(nt, 2, EvenLevels(4, 0)).At(15).Integrals()
		assert.InDelta(t, antenna, got.Antenna, 1e-4, "nt = %d", nt)
		assert.InDelta(t, antenna+(1-antenna)*level, got.Total, 1e-4, "nt = %d", nt)
	}
}

func TestAsymptote(t *testing.T) {
	for _, c := range []struct {
		nt, nr, m   int
		snrDB, want float64
	}{
		{2, 2, 4, 39, 3.10e-4}, {2, 4, 4, 30, 1.75e-5}, {4, 2, 4, 42, 4.66e-4},
		{2, 1, 2, 40, 2.50e-3}, {2, 4, 4, 51, 1.10e-9},
	} {
		assert.InEpsilon(t, c.want, pam(c.nt, c.nr, EvenLevels(c.m, 0)).At(c.snrDB).Asymptote(), 0.005, "%v", c)
	}
	// With one level, 4π·f² = π²/2, and Γ(32.5)/(2√π·Γ(33)) = C(64,32)/2^65.
	want := 1832624140942590534 / math.Pow(2, 65) * math.Pow(math.Pi*math.Pi/2e8, 32)
	assert.InEpsilon(t, want, pam(2, 64, []float64{7}).At(80).Asymptote(), 1e-11)
	assert.Zero(t, pam(1, 64, []float64{1e-8, 1}).At(-10).Asymptote())
}

func TestCoherentBoundLiesJustAboveSimulation(t *testing.T) {
	// The c-ml rows of simulated.csv for 2×2 4-PAM at 27 dB. Each has a standard error near 1 %.
	for first, simulated := range map[float64]float64{0: 7797 / 30e6, 1: 20000 / 20295e3} {
		bound := pam(2, 2, EvenLevels(4, first)).At(27).CoherentBound()
		assert.Greater(t, bound, simulated)
		assert.Less(t, bound, 1.25*simulated)
	}
}

func TestFloor(t *testing.T) {
	assert.Equal(t, 0.125, pam(2, 2, EvenLevels(4, 0)).Floor())
	assert.Zero(t, pam(2, 2, EvenLevels(4, 1)).Floor())
}

func TestCheckNamesTheFault(t *testing.T) {
	for want, l := range map[string]Link{
		"nt is 0":         pam(0, 2, []float64{1, 2}),
		"nr is 1025":      pam(2, 1025, []float64{1, 2}),
		"0 points":        pam(2, 2, nil),
		"carries no data": pam(1, 2, []float64{1}),
		"level 1 is NaN":  pam(2, 2, []float64{1, math.NaN()}),
		"increasing":      pam(2, 2, []float64{2, 2}),
		"sends nothing":   pam(2, 2, []float64{0}),
		"under 1e-9":      pam(2, 2, []float64{1e-200, 1}),
		"snr_db is NaN":   pam(2, 2, []float64{1, 2}).At(math.NaN()),
		"snr_db is 81":    pam(2, 2, []float64{1, 2}).At(81),
		"active is 3":     {NT: 2, NR: 2, Active: 3, Modulation: "qam", M: 4},
		"256 patterns":    {NT: 64, NR: 2, Active: 3, Modulation: "qam", M: 4},
		"has 3 points":    {NT: 2, NR: 2, Modulation: "psk", M: 3},
		"the same point":  {NT: 2, NR: 2, Points: [][2]float64{{1, 1}, {1, 1}}},
	} {
		assert.ErrorContains(t, l.Check(), want)
	}
	assert.NoError(t, pam(2, 64, []float64{0, 1e300}).Check())
	assert.Error(t, CheckTerms(0))
}

func BenchmarkIntegrals(b *testing.B) {
	for b.Loop() {
		pam(2, 2, EvenLevels(4, 0)).At(27).Integrals()
	}
}
