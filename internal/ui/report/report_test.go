package report

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/testenv"
)

func sample(title string) Figure {
	return Figure{Panels: []Panel{{Title: title, XLabel: "SNR (dB)", YLabel: "error rate", Series: []Series{
		{Name: "$N_r$ = 2", Points: []Point{{X: 0, Y: 0.3, Low: 0.29, High: 0.31, Doubtful: true}, {X: 10, Y: 1e-3, Low: 5e-4, High: 2e-3}, {X: 20, Y: 0, Low: 0, High: 4e-6}}},
		{Name: "asymptote", Theory: true, Points: []Point{{X: 0, Y: 1}, {X: 20, Y: 1e-12}}},
	}}}}
}

type parsedSVG struct {
	Width       string   `xml:"width,attr"`
	Height      string   `xml:"height,attr"`
	Description string   `xml:"desc"`
	Texts       []string `xml:"g>g>text"`
}

func parse(t *testing.T, svg []byte) (parsed parsedSVG) {
	t.Helper()
	require.NoError(t, xml.Unmarshal(svg, &parsed))
	return parsed
}

func rendered(t *testing.T, f Figure, format string) []byte {
	t.Helper()
	picture, err := f.Render(format)
	require.NoError(t, err)
	return picture
}

func TestSVGKeepsTextAsText(t *testing.T) {
	svg, err := sample("<script>&\x01</script>").Render("svg")
	require.NoError(t, err)
	parsed := parse(t, svg)
	assert.Subset(t, parsed.Texts, []string{"<script>& </script>", boundName, intervalName, doubtName, "N", "r", "= 2", "asymptote", "−6"})
	assert.NotContains(t, parsed.Texts, "−7", "theory must not stretch the axis")
}

func TestSVGTextKeepsItsWidthInAnyFont(t *testing.T) {
	svg, err := sample("").Render("svg")
	require.NoError(t, err)
	assert.Equal(t, bytes.Count(svg, []byte("<text ")), bytes.Count(svg, []byte("textLength=")))
	// Digits of Times are half an em wide, and tick labels have 10 points.
	assert.Regexp(t, `textLength="10.00"[^>]*,serif;[^>]*>20</text>`, string(svg))
}

func column(title string) Figure {
	f := sample(title)
	f.Size, f.Description = Presets["ieee"], "SNR is σ_h²/σ_w² & <so on>"
	return f
}

func TestPDFIsOneColumnOfReadableText(t *testing.T) {
	if testing.Short() {
		t.Skip("runs outside programs")
	}
	path := filepath.Join(t.TempDir(), "figure.pdf")
	require.NoError(t, os.WriteFile(path, rendered(t, column("2×4 ± é $σ$ 信📡"), "pdf"), 0o666))
	poppler := func(program string, args ...string) string {
		text, err := exec.Command(testenv.Program(t, program, "poppler-utils"), args...).CombinedOutput()
		require.NoError(t, err)
		require.NotContains(t, string(text), "Error")
		return string(text)
	}
	assert.Contains(t, poppler("pdftotext", path, "-"), "2×4 ± é σ □□")
	assert.Regexp(t, `(?s)Subject: +SNR is σ_h²/σ_w² & <so on>.*Page size: +252\.28 x`, poppler("pdfinfo", path))
	assert.Len(t, regexp.MustCompile(`TrueType +Identity-H +yes`).FindAllString(poppler("pdffonts", path), -1), 2, "roman and italic are embedded")
}

func TestColumnKeepsItsWidthAndType(t *testing.T) {
	f := column(strings.Repeat("a long title, ", 8))
	f.Panels[0].Series[0].Name = strings.Repeat("$N_r$ = 2, ", 12)
	svg := rendered(t, f, "svg")
	parsed := parse(t, svg)
	assert.Equal(t, "252.28pt", parsed.Width)
	assert.Equal(t, f.Description, parsed.Description)
	for _, match := range regexp.MustCompile(`<text x="([^"]*)"[^>]*textLength="([^"]*)"[^>]*font-size:([^p]*)px`).FindAllSubmatch(svg, -1) {
		left, _ := strconv.ParseFloat(string(match[1]), 64)
		width, _ := strconv.ParseFloat(string(match[2]), 64)
		assert.Less(t, left+width, 252.28)
		assert.Contains(t, []string{"8", "6"}, string(match[3]), "type, or its scripts")
	}
	f.Size.HeightMM = 76.2
	assert.Equal(t, "216pt", parse(t, rendered(t, f, "svg")).Height)
}

func TestPNGKnowsItsSize(t *testing.T) {
	f := column("")
	f.Size.DPI = 254
	picture := rendered(t, f, "png")
	decoded, err := png.Decode(bytes.NewReader(picture)) // which checks every chunk's CRC
	require.NoError(t, err)
	assert.Equal(t, 890, decoded.Bounds().Dx())
	assert.Contains(t, string(picture), "pHYs\x00\x00\x27\x10\x00\x00\x27\x10\x01", "10,000 pixels a metre")
	assert.Contains(t, string(picture), f.Description)
}

func TestLimitsAndMarksCanBeChosen(t *testing.T) {
	f := sample("")
	p := &f.Panels[0]
	p.XLimits, p.YLimits, p.NoErrorBars, p.Source = Limits{Max: new(12.0)}, Limits{new(1e-4), new(0.5)}, true, "simulated"
	texts := parse(t, rendered(t, f, "svg")).Texts
	assert.Subset(t, texts, []string{"12", "−1", "−4", "simulated"})
	for _, gone := range []string{"14", "−5", intervalName} {
		assert.NotContains(t, texts, gone)
	}
	p.Legend = Nowhere
	assert.NotContains(t, parse(t, rendered(t, f, "svg")).Texts, "asymptote")
}

func TestBestPlaceHidesNothing(t *testing.T) {
	falling, rising := []Point{{X: 0, Y: 1}, {X: 9, Y: 1e-4}}, []Point{{X: 0, Y: 1e-4}, {X: 9, Y: 1}}
	for want, curves := range map[Place][][]Point{BottomLeft: {falling}, BottomRight: {rising}, Below: {falling, rising}} {
		panel := Panel{Legend: Best}
		for _, points := range curves {
			panel.Series = append(panel.Series, Series{Name: "curve", Points: points})
		}
		placed, err := place(panel, Presets["ieee"])
		require.NoError(t, err)
		assert.Equal(t, want, placed.legend.place)
	}
}

func TestCheckSaysWhatAReaderWillMiss(t *testing.T) {
	for want, change := range map[string]func(*Figure, *Panel){
		`no "信号"`:            func(_ *Figure, p *Panel) { p.Series[0].Name = "信号 ρ Ж" },
		"is cut off":         func(_ *Figure, p *Panel) { p.XLabel = strings.Repeat("x", 200) },
		"hides part":         func(_ *Figure, p *Panel) { p.Legend = TopLeft },
		"no point of":        func(_ *Figure, p *Panel) { p.XLimits = Limits{new(1.0), new(2.0)} },
		"must be above 0":    func(_ *Figure, p *Panel) { p.YLimits.Min = new(0.0) },
		"run from 30 to":     func(_ *Figure, p *Panel) { p.XLimits.Min = new(30.0) },
		"no room":            func(f *Figure, _ *Panel) { f.Size.HeightMM = 20 },
		"taller than the ax": func(f *Figure, p *Panel) { f.Size.HeightMM, p.Legend = 35, TopLeft },
	} {
		f := sample("")
		change(&f, &f.Panels[0])
		notes, err := f.Check()
		if err != nil {
			notes = append(notes, err.Error())
		}
		require.Len(t, notes, 1, want)
		assert.Contains(t, notes[0], want)
	}
	notes, err := sample("σ ≤ 2 − α").Check()
	assert.NoError(t, err)
	assert.Empty(t, notes)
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
		for _, p := range []Panel{{}, {LogX: true}, {LinearY: true}, {YLimits: Limits{Min: new(1e-9), Max: new(0.9)}}, {Legend: Best}, {XNames: []string{"a"}}} {
			p.Series = []Series{{Points: points}, {Points: points, Theory: true}}
			svg, err := Figure{Panels: []Panel{p}}.Render("svg")
			require.NoError(t, err)
			assert.NotRegexp(t, "NaN|Inf", string(svg), "%+v", p)
		}
	}
}

func TestUnknownFormatIsRefused(t *testing.T) {
	_, err := FormatOf("figure.jpg")
	assert.ErrorContains(t, err, ".svg, .pdf or .png")
}
