package cli

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

type theoryOutput struct {
	Version int
	Points  []struct {
		Vars    map[string]any
		Results map[string]float64
	}
}

func parseTheory(t *testing.T, text string) theoryOutput {
	t.Helper()
	var output theoryOutput
	require.NoError(t, json.Unmarshal([]byte(text), &output), text)
	return output
}

// assertRefused checks that each command line is a wrong call, and says why.
func assertRefused(t *testing.T, faults map[string]string) {
	t.Helper()
	for line, want := range faults {
		got := invokeWith(t.Context(), "", strings.Fields(line)...)
		assert.Equal(t, exitWrongCall, got.code, line)
		assert.Contains(t, got.stderr, want, line)
		assert.Empty(t, got.stdout, line)
	}
}

func TestTheoryGivesThePapersEquations(t *testing.T) {
	const level, pair = 5.17068e-02, 1.57628e-01 // paper_equations.csv
	output := parseTheory(t, succeed(t, "theory --json --set first_level=0 --set snr_db=15 --over terms=0,1000,5"))
	assert.Equal(t, 1, output.Version)
	require.Len(t, output.Points, 3)
	for _, point := range output.Points[:2] {
		assert.InEpsilon(t, level, point.Results["ps"], 0.005)
		assert.InEpsilon(t, pair, point.Results["pa_pair"], 0.005)
		assert.InEpsilon(t, pair/2, point.Results["pa"], 0.005)
		assert.InEpsilon(t, level+pair/2-level*pair/2, point.Results["pe"], 0.005)
		assert.Equal(t, 0.125, point.Results["floor"])
	}
	assert.Equal(t, 5.0, output.Points[2].Vars["terms"])
	assert.Less(t, output.Points[2].Results["pa_pair"], pair/2)
}

func TestTheoryTakesACodebook(t *testing.T) {
	const link = "theory --json --set nr=1 --set ebn0_db=20 --set codebook="
	// Each wrong bit adds 2 to the squared distance, over two branches at half the SNR of 200.
	pair := func(distance float64) float64 {
		p := (1 - math.Sqrt(25*distance/(1+25*distance))) / 2
		return p * p * (3 - 2*p)
	}
	for _, codebook := range []string{"alamouti --set modulation=qam", testenv.Path("testvectors", "schemes.npz") + ":alamouti_qpsk"} {
		got := parseTheory(t, succeed(t, link+codebook)).Points[0].Results
		assert.InEpsilon(t, 4*pair(2)+6*pair(4)+4*pair(6)+pair(8), got["cml_bound"], 1e-6)
		assert.NotContains(t, got, "asymptote")
	}
}

func TestTheoryWithoutACodeGivesErrorRates(t *testing.T) {
	assert.Equal(t, succeed(t, "theory --json --set ebn0_db=9"), succeed(t, "theory --json --set ebn0_db=9 --set code=none"))
}

func TestTheoryTakesLevelsAtAnyScale(t *testing.T) {
	point := parseTheory(t, succeed(t, "theory --json --set levels=0,10,20,30 --set nr=4 --set snr_db=51 --set terms=1")).Points[0]
	assert.InEpsilon(t, 1.10e-9, point.Results["asymptote"], 0.005)
}

func TestTheoryGivesOnlyWhatHoldsForTheAlphabet(t *testing.T) {
	// Coherent BPSK over one Rayleigh path errs with (1 − √(γ/(1+γ)))/2.
	point := parseTheory(t, succeed(t, "theory --json --set modulation=psk --set m=2 --set nt=1 --set nr=1 --set ebn0_db=10")).Points[0]
	exact := (1 - math.Sqrt(10.0/11)) / 2
	assert.InDeltaMapValues(t, map[string]float64{"cml_bound": exact, "cml_bit_bound": exact, "floor": 0}, point.Results, 1e-12)

	idle := parseTheory(t, succeed(t, "theory --json --over nt=2,3 --set terms=1 --set ebn0_db=10")).Points
	assert.Equal(t, idle[0].Results, idle[1].Results, "a third antenna stays idle")
	assert.InDelta(t, 10+10*math.Log10(3), idle[1].Vars["snr_db"], 1e-12)
}

func TestTheoryGivesTheLimitsOfCoding(t *testing.T) {
	// BPSK carries half a bit from an Eb/N0 of 0.187 dB, and nothing in its magnitude.
	point := parseTheory(t, succeed(t, "theory --json --set modulation=psk --set m=2 --set nt=1 --set nr=1 --set ebn0_db=10 --set code=conv-1/2 --set draws=2000")).Points[0]
	exact := 1 - math.Exp(-math.Pow(10, (0.187-10)/10))
	for _, column := range []string{"outage_coh_bit", "outage_coh_symbol"} {
		assert.InDelta(t, exact, point.Results[column], 2*point.Results[column+"_margin"], column)
		assert.Less(t, point.Results[column+"_margin"], 0.05*exact)
	}
	assert.Equal(t, 1.0, point.Results["outage_ed_symbol"])
	assert.InDelta(t, 0, point.Results["mi_ed_symbol"], 1e-12)
}

func TestTheoryTablesAndFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	const call = "theory --set terms=1 --over nr=1,2 "
	table := succeed(t, call+"-o t.CSV")
	assert.Contains(t, table, "nt=2 m=4 first_level=1 terms=1\n")
	assert.Regexp(t, `(?m)^nr +snr_db +asymptote +cml_bound +cml_bit_bound +ps +pa_pair +pa +pe$`, table)

	saved, err := os.ReadFile("t.CSV")
	require.NoError(t, err)
	assert.Equal(t, string(saved), succeed(t, call+"--csv -o t.json"))
	records, err := csv.NewReader(strings.NewReader(string(saved))).ReadAll()
	require.NoError(t, err)
	require.Len(t, records, 1+2*11, "the SNR defaults to 0:3:30")
	assert.Equal(t, []string{"2", "2", "4", "1", "[1, 2, 3, 4]", "30", "1"}, records[22][:7])

	saved, err = os.ReadFile("t.json")
	require.NoError(t, err)
	assert.Len(t, parseTheory(t, string(saved)).Points, 22)
}

func TestTheoryRefusesWrongCalls(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("folder.csv", 0o777))
	assertRefused(t, map[string]string{
		"theory --set nr":                                "NAME=VALUE",
		"theory --set snr_db=0:5:20":                     "--over snr_db=0:5:20",
		"theory --over snr_db=[0,10,20]":                 "--over snr_db=0,10,20",
		"theory --over code=none,conv-1/2":               "a call of their own",
		"theory --set snr=3":                             `"snr_db"`,
		"theory --set nr=1025":                           "nr",
		"theory --set snr_db=nan":                        "snr_db",
		"theory --over snr_db=0:10:90":                   "80",
		"theory --over snr_db=9:0:0":                     "--over snr_db=9:0:0",
		"theory --set nr=2 --over nr=1,2":                "both --set and --over",
		"theory --set terms=-1":                          "terms",
		"theory --set levels=2,1":                        "increasing",
		"theory --set levels=1,2 --set m=4":              "m has no effect",
		"theory --set levels=1,2 --set first_level=0":    "first_level has no effect",
		"theory --set ebn0_db=3 --set snr_db=3":          "only one",
		"theory --set ebn0_db=79":                        "80 dB",
		"theory --set active=3":                          "lower active",
		"theory --set modulation=qam --set terms=5":      "terms applies only",
		"theory --set modulation=qam --set levels=1,2":   "applies only to pam",
		"theory --set points=1,1j,-1":                    "3 points",
		"theory --set code=ldpc-1944-1/3":                "ldpc-1944-1/2",
		"theory --set code=conv-1/2 --set code_rate=0.5": "only one",
		"theory --limits --set levels=1,2,3":             "power of two",
		"theory -o t.txt":                                ".csv or .json",
		"theory -o none/t.csv":                           "folder",
		"theory -o folder.csv":                           "name a file",
	})
}

func TestStudiesStopWhenInterrupted(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, command := range []string{"theory", "design", "paper"} {
		got := invokeWith(ctx, "", command)
		assert.NotZero(t, got.code, command)
		assert.Contains(t, got.stderr, "interrupted", command)
		assert.Empty(t, got.stdout, command)
	}
}
