package report

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

func sample(title string) Figure {
	return Figure{Panels: []Panel{{Title: title, XLabel: "SNR (dB)", YLabel: "error rate", Series: []Series{
		{Name: "N_{r} = 2", Points: []Point{{0, 0.3, 0.29, 0.31}, {10, 1e-3, 5e-4, 2e-3}, {20, 0, 0, 4e-6}}},
		{Name: "asymptote", Theory: true, Points: []Point{{X: 0, Y: 1}, {X: 20, Y: 1e-12}}},
	}}}}
}

func TestSVGKeepsTextAsText(t *testing.T) {
	svg, err := sample("<script>&\x01</script>").Render("svg")
	require.NoError(t, err)
	var parsed struct {
		Texts []string `xml:"g>g>text"`
	}
	require.NoError(t, xml.Unmarshal(svg, &parsed))
	assert.Subset(t, parsed.Texts, []string{"<script>& </script>", boundName, intervalName, "asymptote", "–6"})
	assert.NotContains(t, parsed.Texts, "–7", "theory must not stretch the axis")
}

func TestSVGTextKeepsItsWidthInAnyFont(t *testing.T) {
	svg, err := sample("").Render("svg")
	require.NoError(t, err)
	assert.Equal(t, bytes.Count(svg, []byte("<text ")), bytes.Count(svg, []byte("textLength=")))
	// Digits of Times are half an em wide, and tick labels have 10 points.
	assert.Regexp(t, `textLength="10.00"[^>]*,serif;[^>]*>20</text>`, string(svg))
}

func TestPDFTextIsReadable(t *testing.T) {
	if testing.Short() {
		t.Skip("runs an outside program")
	}
	pdftotext := testenv.Program(t, "pdftotext", "poppler-utils")
	path := filepath.Join(t.TempDir(), "figure.PDF")
	require.NoError(t, sample("2×4 ± é").Save(path))
	text, err := exec.Command(pdftotext, path, "-").Output()
	require.NoError(t, err)
	assert.Contains(t, string(text), "2×4 ± é")
}

func TestPanelsFillAGrid(t *testing.T) {
	size := func(panels int) (int, int) {
		picture, err := Figure{Panels: make([]Panel, panels)}.Render("png")
		require.NoError(t, err)
		config, err := png.DecodeConfig(bytes.NewReader(picture))
		require.NoError(t, err)
		return config.Width, config.Height
	}
	width, height := size(1)
	gridWidth, gridHeight := size(3)
	assert.InDelta(t, 2*width, gridWidth, 2)
	assert.InDelta(t, 2*height, gridHeight, 2)
}

func TestAwkwardPointsAreDrawnOrLeftOut(t *testing.T) {
	for _, points := range [][]Point{
		nil, {{}}, {{X: 1, Y: 1}}, {{X: -1, Y: 0.5}, {X: math.Inf(1), Y: 0.1}, {X: 2, Y: math.NaN()}},
		{{X: 1e18, Y: 1e-280}, {X: 1e18 + 256, Y: 1}}, {{X: 1, High: 1}}, {{X: 1, Y: 0.5, High: 1}},
	} {
		for _, p := range []Panel{{}, {LogX: true}, {LinearY: true}, {YMin: 0.9}, {XNames: []string{"a"}}} {
			p.Series = []Series{{Points: points}, {Points: points, Theory: true}}
			svg, err := Figure{Panels: []Panel{p}}.Render("svg")
			require.NoError(t, err)
			assert.NotRegexp(t, "NaN|Inf", string(svg), "%+v", p)
		}
	}
}

func TestUnknownFormatIsRefused(t *testing.T) {
	assert.ErrorContains(t, sample("").Save("figure.jpg"), ".svg, .pdf or .png")
}
