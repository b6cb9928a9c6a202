package figure

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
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
	sweepOf := func(flow string, args ...string) *result.Result { return swept(t, flow, args...) }
	detectors := sweepOf("symbols", "detector=ed-ml,c-ml,mrc", "snr_db=27,39", "set first_level=0")
	panel, names := panelOf(t, Plot{Results: []*result.Result{detectors}})
	assert.Equal(t, []string{"ed-ml", "c-ml", "mrc", "ed-ml: asymptote", "c-ml: union bound"}, names)
	assert.Equal(t, "Detectable symbol error rate", panel.YLabel)
	asymptote := panel.Series[3].Points
	assert.InEpsilon(t, 4.91e-3, asymptote[0].Y, 0.002, "computed with SciPy")
	assert.InEpsilon(t, 3.10e-4, asymptote[len(asymptote)-1].Y, 0.002)

	panel, _ = panelOf(t, Plot{Results: []*result.Result{detectors}, Rate: result.Symbol})
	assert.InEpsilon(t, 0.125+4.91e-3, panel.Series[3].Points[0].Y, 0.002, "with the floor")
	_, names = panelOf(t, Plot{Results: []*result.Result{detectors}, Rate: result.Bit})
	assert.Len(t, names, 3, "there is no theory for bits")
	panel, _ = panelOf(t, Plot{Results: []*result.Result{detectors}, X: "detector"})
	assert.Equal(t, []string{"ed-ml", "c-ml", "mrc"}, panel.XNames)

	_, names = panelOf(t, Plot{Results: []*result.Result{sweepOf(edited(t, "symbols", `type = "rayleigh"`, `type = "rician"`, ""), "snr_db=20,30")}})
	assert.Equal(t, []string{"measured"}, names, "the theory is for Rayleigh fading")

	_, names = panelOf(t, Plot{Results: []*result.Result{sweepOf("symbols", "snr_db=20,30", "nr=1,2", "seed=1,2")}})
	assert.Equal(t, []string{"N_{r} = 1: asymptote", "N_{r} = 2: asymptote"}, names[4:], "shared theory is not one seed's")

	_, names = panelOf(t, Plot{Results: []*result.Result{sweepOf("symbols", "snr_db=20,30"), sweepOf("symbols", "snr_db=25,35")}})
	assert.Equal(t, []string{"a", "b", "asymptote"}, names)

	two, four := sweepOf("symbols", "m=2,4,8"), sweepOf("symbols", "m=2,4,8", "set nr=4")
	panel, names = panelOf(t, Plot{Results: []*result.Result{two, four}, Theory: NoTheory})
	assert.Equal(t, []string{"N_{r} = 2", "N_{r} = 4"}, names)
	assert.True(t, panel.LogX)
	_, names = panelOf(t, Plot{Results: []*result.Result{two, two}, Theory: NoTheory})
	assert.Equal(t, []string{"a", "b"}, names)
}

func TestJSONAndCSVGiveTheSameFigure(t *testing.T) {
	t.Chdir(t.TempDir())
	whole := swept(t, twoDetectors(t), "snr_db=-3,20,90", "levels=[1,2,3,4],[0,1,2,4]")
	text, err := whole.JSON()
	require.NoError(t, err)
	want, wantNames := panelOf(t, Plot{Results: []*result.Result{whole}, Theory: NoTheory})
	for path, content := range map[string][]byte{"r.json": text, "r.csv": whole.CSV()} {
		require.NoError(t, os.WriteFile(path, content, 0o666))
		read, err := sweep.Read(path)
		require.NoError(t, err)
		got, names := panelOf(t, Plot{Results: []*result.Result{read}, Theory: NoTheory})
		require.Equal(t, wantNames, names, path)
		for i, series := range want.Series {
			for j, p := range series.Points {
				q := got.Series[i].Points[j]
				assert.InDeltaSlice(t, []float64{p.X, p.Y, p.Low, p.High}, []float64{q.X, q.Y, q.Low, q.High}, 1e-8, path)
			}
		}
	}
}
