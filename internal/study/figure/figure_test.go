package sweep

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/ui/report"
)

func panelOf(t *testing.T, p Plot) (panel report.Panel, names []string) {
	t.Helper()
	p.Labels = []string{"a", "b"}[:len(p.Results)]
	figure, err := p.Figure()
	require.NoError(t, err)
	for _, s := range figure.Panels[0].Series {
		names = append(names, s.Name)
	}
	return figure.Panels[0], names
}

func TestCurvesAndTheirTheory(t *testing.T) {
	rules := Rules{MaxSymbols: 2000}
	sweepOf := func(flow string, args ...string) *Result { return run(t, study(t, flow, rules, args...), Options{}) }
	detectors := sweepOf("symbols", "detector=ed-ml,c-ml,mrc", "snr_db=27,39", "set first_level=0")
	panel, names := panelOf(t, Plot{Results: []*Result{detectors}})
	assert.Equal(t, []string{"ed-ml", "c-ml", "mrc", "ed-ml: asymptote", "c-ml: union bound"}, names)
	assert.Equal(t, "Detectable symbol error rate", panel.YLabel)
	asymptote := panel.Series[3].Points
	assert.InEpsilon(t, 4.91e-3, asymptote[0].Y, 0.002, "computed with SciPy")
	assert.InEpsilon(t, 3.10e-4, asymptote[len(asymptote)-1].Y, 0.002)

	panel, _ = panelOf(t, Plot{Results: []*Result{detectors}, Rate: Symbol})
	assert.InEpsilon(t, 0.125+4.91e-3, panel.Series[3].Points[0].Y, 0.002, "with the floor")
	_, names = panelOf(t, Plot{Results: []*Result{detectors}, Rate: Bit})
	assert.Len(t, names, 3, "there is no theory for bits")
	panel, _ = panelOf(t, Plot{Results: []*Result{detectors}, X: "detector"})
	assert.Equal(t, []string{"ed-ml", "c-ml", "mrc"}, panel.XNames)

	_, names = panelOf(t, Plot{Results: []*Result{sweepOf(edited(t, "symbols", `type = "rayleigh"`, `type = "rician"`, ""), "snr_db=20,30")}})
	assert.Equal(t, []string{"measured"}, names, "the theory is for Rayleigh fading")

	_, names = panelOf(t, Plot{Results: []*Result{sweepOf("symbols", "snr_db=20,30", "nr=1,2", "seed=1,2")}})
	assert.Equal(t, []string{"N_{r} = 1: asymptote", "N_{r} = 2: asymptote"}, names[4:], "shared theory is not one seed's")

	_, names = panelOf(t, Plot{Results: []*Result{sweepOf("symbols", "snr_db=20,30"), sweepOf("symbols", "snr_db=25,35")}})
	assert.Equal(t, []string{"a", "b", "asymptote"}, names)

	two, four := sweepOf("symbols", "m=2,4,8"), sweepOf("symbols", "m=2,4,8", "set nr=4")
	panel, names = panelOf(t, Plot{Results: []*Result{two, four}, Theory: NoTheory})
	assert.Equal(t, []string{"N_{r} = 2", "N_{r} = 4"}, names)
	assert.True(t, panel.LogX)
	_, names = panelOf(t, Plot{Results: []*Result{two, two}, Theory: NoTheory})
	assert.Equal(t, []string{"a", "b"}, names)
}

func TestDiversityOrderOfEnergyDetectionIsHalfTheAntennas(t *testing.T) {
	s := study(t, "symbols", Rules{MaxSymbols: 4000}, "nr=2,4", "snr_db=50,60")
	s.Importance = true
	fits := run(t, s, Options{}).Fits(Detectable)
	require.Len(t, fits, 2)
	for i, want := range []float64{1, 2} {
		assert.InDelta(t, want, fits[i].Order, 2*fits[i].Margin)
		assert.Less(t, fits[i].Margin, 0.1)
	}
}

func TestJSONAndCSVGiveTheSameFigure(t *testing.T) {
	t.Chdir(t.TempDir())
	result := run(t, study(t, twoDetectors(t), Rules{MaxSymbols: 2000}, "snr_db=-3,20,90", "levels=[1,2,3,4],[0,1,2,4]"), Options{})
	want, wantNames := panelOf(t, Plot{Results: []*Result{result}, Theory: NoTheory})
	for path, content := range map[string][]byte{"r.json": []byte(jsonOf(t, result)), "r.csv": result.CSV()} {
		require.NoError(t, WriteFile(path, content))
		read, err := Read(path)
		require.NoError(t, err)
		got, names := panelOf(t, Plot{Results: []*Result{read}, Theory: NoTheory})
		require.Equal(t, wantNames, names, path)
		for i, series := range want.Series {
			for j, p := range series.Points {
				q := got.Series[i].Points[j]
				assert.InDeltaSlice(t, []float64{p.X, p.Y, p.Low, p.High}, []float64{q.X, q.Y, q.Low, q.High}, 1e-8, path)
			}
		}
	}
}

func TestCSVFromASpreadsheet(t *testing.T) {
	path := filepath.Join(t.TempDir(), "r.csv")
	text := "\ufeffsnr_db;counter ;symbol_rate;format_version\r\n;;;\r\n3;ber; 0.25;1.0\r\n \r\n"
	require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	r, err := Read(path)
	require.NoError(t, err)
	assert.Equal(t, 0.25, ber(r, 0).Estimate(Symbol).Rate)

	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(text, "0.25", "0,25", 1)), 0o666))
	_, err = Read(path)
	assert.ErrorContains(t, err, `r.csv:3: symbol_rate is "0,25"`)
}

func TestTextStaysText(t *testing.T) {
	flow := strings.Replace(tossFlow, "[blocks", "[vars]\nremark = \"a\"\noffset = -3\n[blocks", 1)
	result := run(t, study(t, flow, Rules{MaxSymbols: 64}, `remark="=1+1","\u001b[2J"`), Options{})
	assert.Contains(t, string(result.CSV()), "\n'=1+1,-3,ber,64,1,1,")
	assert.NotContains(t, result.String(), "\x1b")
}

func TestFilesThatAreNoResultsAreRefused(t *testing.T) {
	for _, c := range []struct{ name, content, cause string }{
		{"a.json", "", "damaged"},
		{"a.json", "{\n\"version\": 1,\n]", "a.json:3"},
		{"a.json", `{"points": []}`, "no version"},
		{"a.json", `{"version": 2}`, "newer smflow"},
		{"a.json", `{"version": 1, "results": {}}`, "no points"},
		{"a.csv", "x,y\n1,2\n", "smflow sweep -o"},
		{"a.csv", "counter,format_version\nber,2\n", "newer smflow"},
		{"a.csv", "counter,symbols,format_version\nber,many,1\n", "a.csv:2: symbols"},
	} {
		path := filepath.Join(t.TempDir(), c.name)
		require.NoError(t, os.WriteFile(path, []byte(c.content), 0o666))
		_, err := Read(path)
		assert.ErrorContains(t, err, c.cause)
	}
}
