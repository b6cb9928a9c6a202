package figure

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/ui/report"
)

func opened(t *testing.T, text string) Plot {
	path := filepath.Join(t.TempDir(), "r.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	in, err := Open(path)
	require.NoError(t, err)
	return Plot{Inputs: []*Input{in}, Rate: result.Symbol}
}

func panelsOf(t *testing.T, p Plot) []report.Panel {
	figure, err := p.Figure(t.Context())
	require.NoError(t, err)
	_, err = figure.Render("svg")
	require.NoError(t, err)
	return figure.Panels
}

const measuredCurves = `nr,snr_db,counter,symbol_rate,symbol_low,symbol_high,measure.cell.energy,measure.cell.energy.low,measure.cell.energy.high
1,10,ber,1e-1,0.9e-1,1.1e-1,3,2.5,3.5
1,30,ber,1e-3,0.9e-3,1.1e-3,5,4.5,5.5
2,10,ber,1e-1,0.9e-1,1.1e-1,6,5.5,6.5
2,30,ber,1e-5,0.9e-5,1.1e-5,10,9.5,10.5
`

func TestAMeasureGoesOnEitherAxis(t *testing.T) {
	p := opened(t, measuredCurves)
	p.Y = "energy"
	panel := panelsOf(t, p)[0]
	assert.True(t, panel.LinearY)
	assert.Equal(t, []report.Point{{X: 10, Y: 6, Low: 5.5, High: 6.5}, {X: 30, Y: 10, Low: 9.5, High: 10.5}}, panel.Series[1].Points)

	p.X, p.Y = "cell.energy", ""
	panel = panelsOf(t, p)[0]
	require.Len(t, panel.Series, 2)
	assert.Equal(t, report.Point{X: 5, Y: 1e-3, Low: 0.9e-3, High: 1.1e-3, XLow: 4.5, XHigh: 5.5}, panel.Series[0].Points[1])

	p.Y = "enrgy"
	_, err := p.Figure(t.Context())
	assert.ErrorContains(t, err, "cell.energy")
}

func TestTheSNRForATargetIsDrawnOverAnotherVariable(t *testing.T) {
	p := opened(t, measuredCurves)
	p.Target = result.Target{Kind: "symbol", Rate: 1e-2}
	panel := panelsOf(t, p)[0]
	require.Len(t, panel.Series, 1)
	for i, want := range []float64{20, 15} { // one decade of two, and one of four
		assert.InDelta(t, i+1, panel.Series[0].Points[i].X, 0)
		assert.InDelta(t, want, panel.Series[0].Points[i].Y, 1e-9)
	}
	assert.InDelta(t, 20.414, panel.Series[0].Points[0].High, 1e-3, "10 % more errors, at 10 dB a decade")
}

func TestALogIsDrawnOverTimeWithItsOutage(t *testing.T) {
	p := opened(t, `sequence,snr_db,symbols,symbol_errors,detectable_errors,level_errors,bits,bit_errors,words,word_errors,time,lost
0,20,100,1,1,0,300,3,0,0,0,0
1,10,100,10,10,0,300,6,0,0,1,0
5,30,100,0,0,0,300,0,0,0,5,3
6,30,100,2,2,0,300,2,0,0,6,0
7,30,10`)
	assert.Contains(t, p.Inputs[0].Notes[len(p.Inputs[0].Notes)-1], "cut short")
	panels := panelsOf(t, p)
	require.Len(t, panels, 2)
	require.Len(t, panels[0].Series, 2, "the line breaks at the outage")
	assert.InDelta(t, 10, panels[0].Series[0].Points[1].Y, 1e-9)
	assert.Equal(t, []report.Point{{X: 0, Y: 0.01}, {X: 1, Y: 0.1}}, panels[1].Series[0].Points)
	require.Len(t, panels[1].Series[1].Points, 1, "and where there is no error")
	assert.InDelta(t, 1-math.Pow(0.025, 0.01), panels[1].Series[1].Points[0].High, 1e-9)
	assert.Equal(t, []report.Point{{X: 6, Y: 0.02}}, panels[1].Series[2].Points)
	assert.Equal(t, []report.Point{{X: 3, Y: 0.75}}, panels[1].Series[3].Points, "three frames lost of four")
}

func TestCodebooksAndFeedbackAreNamedAndGetOnlyTheoryThatHolds(t *testing.T) {
	names := func(r *result.Result) (all []string) {
		for _, s := range panelsOf(t, Of(r))[0].Series {
			all = append(all, s.Name)
		}
		return all
	}
	assert.Equal(t, []string{"SM", "Alamouti", "C-ML union bound", "C-ML union bound"},
		names(swept(t, "symbols", "set modulation=qam", "set detector=c-ml", "codebook=none,alamouti", "snr_db=10,20")))
	assert.Equal(t, []string{"2-bit power feedback", "selection among 4 antennas"}, names(swept(t, "symbols", "precoders=power-4,select-4", "snr_db=20,30")))
}

func TestTheoryNeedsJustOneSourceOfNoise(t *testing.T) {
	models := func(flow string) int { return len(swept(t, flow, "set sps=2").Points[0].Models) }
	assert.Equal(t, 1, models("loopback"))
	assert.Zero(t, models(edited(t, "loopback", "noise -> rx", "noise -> more -> rx", "[blocks.more]\ntype = \"noise\"\n")))
}
