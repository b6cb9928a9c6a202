package figure

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/ui/report"
)

// panelOf adds results to a plot, and returns the names of its series as plain text.
func panelOf(t *testing.T, p Plot, results ...*result.Result) (panel report.Panel, names []string) {
	t.Helper()
	for i, r := range results {
		p.Inputs = append(p.Inputs, &Input{Label: string(rune('a' + i)), Result: r})
	}
	figure, err := p.Figure(t.Context())
	require.NoError(t, err)
	for _, s := range figure.Panels[0].Series {
		names = append(names, report.PlainText(s.Name))
	}
	return figure.Panels[0], names
}

func TestCurvesAndTheirTheory(t *testing.T) {
	detectors := swept(t, "symbols", "detector=ed-ml,c-ml,mrc", "snr_db=27,39", "set first_level=0")
	panel, names := panelOf(t, Plot{}, detectors)
	assert.Equal(t, []string{"ED-ML", "C-ML", "MRC", "ED-ML asymptote", "C-ML union bound"}, names)
	assert.Equal(t, "Detectable symbol error rate", panel.YLabel)
	assert.Equal(t, "simulated", panel.Source)
	assert.Equal(t, "SM, 4-PAM, Nt = 2, Nr = 2, Rayleigh fading, lowest level = 0", report.PlainText(panel.Title))
	asymptote := panel.Series[3].Points
	assert.InEpsilon(t, 4.91e-3, asymptote[0].Y, 0.002, "computed with SciPy")
	assert.InEpsilon(t, 3.10e-4, asymptote[len(asymptote)-1].Y, 0.002)

	panel, _ = panelOf(t, Plot{Rate: result.Symbol}, detectors)
	assert.InEpsilon(t, 0.125+4.91e-3, panel.Series[3].Points[0].Y, 0.002, "with the floor")
	_, names = panelOf(t, Plot{Rate: result.Bit}, detectors)
	assert.Equal(t, []string{"C-ML union bound"}, names[3:])
	panel, _ = panelOf(t, Plot{X: "detector"}, detectors)
	assert.Equal(t, []string{"ED-ML", "C-ML", "MRC"}, panel.XNames)

	_, names = panelOf(t, Plot{}, swept(t, "symbols", "snr_db=20,30", "nr=1,2", "seed=1,2"))
	assert.Len(t, names, 4+2, "seeds share their theory")
	_, names = panelOf(t, Plot{}, swept(t, "symbols", "snr_db=20,30"), swept(t, "symbols", "snr_db=25,35"))
	assert.Equal(t, []string{"a", "b", "ED-ML asymptote"}, names)

	two, four := swept(t, "symbols", "m=2,4,8"), swept(t, "symbols", "m=2,4,8", "set nr=4")
	panel, names = panelOf(t, Plot{Theory: NoTheory}, two, four)
	assert.Equal(t, []string{"Nr = 2", "Nr = 4"}, names)
	assert.True(t, panel.LogX)
}

func TestTheoryAppearsOnlyWhereItHolds(t *testing.T) {
	const asymptote, bound, none = "ED-ML asymptote", "C-ML union bound", ""
	for _, c := range []struct {
		want, flow string
		settings   []string
	}{
		{asymptote, "symbols", []string{"m=1", "nt=5"}},
		{asymptote, "symbols", []string{"channel.coherence=10"}},
		{asymptote + " (ideal link)", "loopback", []string{"sps=2"}},
		{bound, "symbols", []string{"detector=c-ml", "modulation=qam", "nt=4", "active=2"}},
		{bound, "symbols", []string{"detector=c-ml", `points=[1,"2j"]`}},
		{none, "symbols", []string{"modulation=qam", "m=16"}},
		{none, "symbols", []string{"nt=4", "active=2"}},
		{none, "symbols", []string{"fading=rician"}},
		{none, "symbols", []string{"channel.type=rician"}},
		{none, "symbols", []string{"fading=nakagami", "detector=c-ml"}},
		{none, "symbols", []string{"fading=none", "detector=c-ml"}},
		{none, "symbols", []string{"tx_rho=0.5"}},
		{none, "symbols", []string{"rx_rho=0.5"}},
		{none, "symbols", []string{"csi_error=0.01"}},
		{none, "symbols", []string{"csi_age=0.01"}},
		{none, "loopback", []string{"sps=2", "powers_db=[0,-10]", "delays_ns=[0,1000]"}},
		{none, "loopback", []string{"sps=2", "noise.excess_db=[0,6]"}},
		{none, "loopback", []string{"sps=2", "delay.skew=[0,1]"}},
		{none, "impaired", nil},
	} {
		args := []string{"snr_db=20,30"}
		for _, setting := range c.settings {
			args = append(args, "set "+setting)
		}
		_, names := panelOf(t, Plot{}, swept(t, c.flow, args...))
		assert.Equal(t, slices.DeleteFunc([]string{"simulated", c.want}, func(name string) bool { return name == none }), names, "%v", c)
	}
}

func TestSchemesAreNamedAsInAPaper(t *testing.T) {
	want := []string{"SM-ED, 4-PAM, Nt = 4", "SM, QPSK, Nt = 4", "SSK, Nt = 16", "GSM, 4-QAM, Nt = 4, Na = 2", "single antenna, 16-QAM"}
	const names = "nt,m,modulation,active,detector="
	schemes := []string{"(4,4,pam,1,ed-ml)", "(4,4,psk,1,c-ml)", "(16,1,pam,1,c-ml)", "(4,4,qam,2,c-ml)", "(1,16,qam,1,c-ml)"}
	var apart []*result.Result
	for _, scheme := range schemes {
		apart = append(apart, swept(t, "symbols", "snr_db=6,12", names+scheme))
	}
	together := swept(t, "symbols", "ebn0_db=0,6", names+strings.Join(schemes, ","))
	for _, results := range [][]*result.Result{apart, {together}} {
		panel, got := panelOf(t, Plot{X: ebN0, Theory: NoTheory}, results...)
		assert.Equal(t, want, got)
		assert.Equal(t, "Nr = 2, Rayleigh fading", report.PlainText(panel.Title))
		assert.Equal(t, "Eb/N0 (dB)", report.PlainText(panel.XLabel))
		assert.InDelta(t, 0, panel.Series[4].Points[0].X, 0.03, "four bits a symbol are 6.02 dB")
	}
}

func TestLegendsUseWords(t *testing.T) {
	for axis, want := range map[string][]string{
		"first_level=1,2":          {"lowest level = 1", "lowest level = 2"},
		"channel.csi_error=0,0.01": {"perfect CSI", "CSI error variance = 0.01"},
		"fading=rician,nakagami":   {"Rician fading, K = 4", "Nakagami fading, m = 2"},
		"tx_rho=0,0.9":             {"ρt = 0", "ρt = 0.9"},
		"levels=[1,3],[1,2,3,5]":   {"2-PAM, levels = [1, 3]", "4-PAM, levels = [1, 2, 3, 5]"},
		"m=2,8":                    {"2-PAM", "8-PAM"},
	} {
		panel, names := panelOf(t, Plot{Theory: NoTheory}, swept(t, "symbols", "snr_db=0,5", axis))
		assert.Equal(t, want, names)
		assert.NotContains(t, panel.Title, "CSI")
	}
	assert.Equal(t, "interference level = −∞ dB", setting("interference.level_db", `"-inf"`))
	assert.Equal(t, "Receive cable (dB)", axisLabel("rx_cable_db"))
}

func TestTheoryFollowsTheAxisOfEbN0(t *testing.T) {
	// Coherent BPSK over one Rayleigh path errs with (1 − √(γ/(1+γ)))/2, and so does each bit of QPSK.
	panel, _ := panelOf(t, Plot{Rate: result.Bit}, swept(t, "symbols", "ebn0_db=0,20", "set nt=1", "set nr=1", "set modulation=psk", "set detector=c-ml"))
	last := panel.Series[1].Points[len(panel.Series[1].Points)-1]
	exact := func(snr float64) float64 { return (1 - math.Sqrt(snr/(1+snr))) / 2 }
	assert.Equal(t, 20.0, last.X)
	assert.InEpsilon(t, exact(100)+exact(200), last.Y, 1e-6, "the bound adds the opposite point")
}

func TestCodedLinksShowWordErrorsAndTheirLimit(t *testing.T) {
	coded := swept(t, "coded", "snr_db=12,15", "set m=2", "set passes=1")
	panel, names := panelOf(t, Of(coded))
	assert.Equal(t, "Word error rate", panel.YLabel)
	assert.Contains(t, report.PlainText(panel.Title), "rate-1/2 LDPC, n = 1944, 1 pass")
	require.Equal(t, []string{"simulated", "bit-wise outage, magnitudes"}, names)
	limit := panel.Series[1].Points
	assert.InEpsilon(t, 141.0/5200, limit[len(limit)-1].Y, 4/math.Sqrt(141), "coded.csv")

	_, names = panelOf(t, Of(swept(t, "coded", "snr_db=12,15", "set coherence=1")))
	assert.Len(t, names, 1, "a word that meets many fades has no outage")
	_, names = panelOf(t, Plot{Rate: result.Bit}, swept(t, "coded", "snr_db=3,6", "set detector=c-ml"))
	assert.Len(t, names, 1, "the union bound is for uncoded bits")
	assert.Equal(t, result.Bit, DefaultRate([]*Input{{Result: coded}, {Result: swept(t, "symbols", "snr_db=9")}}))
}

func TestLostFramesAreMarkedOrCharged(t *testing.T) {
	var counts result.Counts
	counts.Framed, counts.FramesFound, counts.Symbols, counts.SymbolErrors, counts.DetectableErrors = true, 100, 100_000, 100, 100
	lossy := counts
	lossy.FramesLost = 100
	r := &result.Result{Over: []string{snr}, Points: []result.Point{
		{Vars: result.Vars{snr: "0"}, Results: result.Results{"ber": lossy}},
		{Vars: result.Vars{snr: "9"}, Results: result.Results{"ber": counts}},
	}}
	panel, _ := panelOf(t, Plot{}, r)
	assert.Equal(t, []bool{true, false}, []bool{panel.Series[0].Points[0].Doubtful, panel.Series[0].Points[1].Doubtful})
	panel, _ = panelOf(t, Plot{Rate: result.Charged}, r)
	assert.Equal(t, "Symbol error rate, lost frames included", panel.YLabel)
	assert.InDelta(t, 0.5005, panel.Series[0].Points[0].Y, 1e-9)
	assert.False(t, panel.Series[0].Points[0].Doubtful)
}

func TestOnlySimulationsAreCalledSimulated(t *testing.T) {
	for want, r := range map[string]result.Result{
		"simulated":        {Flowgraph: result.Flowgraph{Text: `# type = "usrp_source"`}, Points: []result.Point{{}}},
		"measured":         {Flowgraph: result.Flowgraph{Text: "[blocks.in]\ntype = \"usrp_source\""}, Points: []result.Point{{}}},
		"simulated radios": {Points: []result.Point{{Vars: result.Vars{"rx_args": `"sim,loss=3"`}}}},
		"from a recording": {Points: []result.Point{{Vars: result.Vars{"in": `"a.sigmf"`}}}},
	} {
		assert.Equal(t, want, sourceOf(&r))
	}
}

func TestJSONAndCSVGiveTheSameFigure(t *testing.T) {
	t.Chdir(t.TempDir())
	whole := swept(t, twoDetectors(t), "snr_db=-3,20,90", "levels=[1,2,3,4],[0,1,2,4]")
	text, err := whole.JSON()
	require.NoError(t, err)
	want, wantNames := panelOf(t, Plot{Theory: NoTheory}, whole)
	for path, content := range map[string][]byte{"r.json": text, "r.csv": whole.CSV()} {
		require.NoError(t, os.WriteFile(path, content, 0o666))
		read, err := Open(path)
		require.NoError(t, err)
		got, names := panelOf(t, Plot{Theory: NoTheory}, read.Result)
		require.Equal(t, wantNames, names, path)
		for i, series := range want.Series {
			for j, p := range series.Points {
				q := got.Series[i].Points[j]
				assert.InDeltaSlice(t, []float64{p.X, p.Y, p.Low, p.High}, []float64{q.X, q.Y, q.Low, q.High}, 1e-8, path)
			}
		}
	}
}
