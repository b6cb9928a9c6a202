package cli

import (
	"html"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// plotted returns the SVG that plot draws, its text run together, and the notes.
func plotted(t *testing.T, args ...string) (svg, text, notes string) {
	t.Helper()
	got := invokeWith(t.Context(), "", append([]string{"plot", "-o", "plotted.svg"}, args...)...)
	require.Zero(t, got.code, got.stderr)
	picture, err := os.ReadFile("plotted.svg")
	require.NoError(t, err)
	for _, match := range regexp.MustCompile(`>([^<]*)</text>`).FindAllStringSubmatch(string(picture), -1) {
		text += html.UnescapeString(match[1])
	}
	return string(picture), text, got.stderr
}

func inFolderWithSweep(t *testing.T, tables map[string]string) {
	t.Chdir(t.TempDir())
	succeed(t, "sweep symbols --over snr_db=0:10:30 --max-symbols 5000 -o s.json")
	for name, content := range tables {
		require.NoError(t, os.WriteFile(name, []byte(content), 0o666))
	}
}

func TestPlotForAJournal(t *testing.T) {
	inFolderWithSweep(t, nil)
	svg, text, _ := plotted(t, "s.json", "--preset", "ieee")
	assert.Contains(t, svg, `<svg width="252.28pt"`, "89 mm")
	assert.Contains(t, svg, "font-size:8px")
	assert.Regexp(t, `<desc>SNR is E_av.*complex noise variance`, svg)
	assert.NotContains(t, text, "4-PAM", "the caption takes the title's place")
	assert.Contains(t, text, "simulated")

	svg, text, notes := plotted(t, "s.json", "--title", "", "--size", "3x2in", "--xlabel", "$γ$ 信", "--ylabel", "SER", "--xlim", ":20", "--legend", "none")
	assert.Contains(t, svg, `<svg width="216pt" height="144pt"`)
	assert.Equal(t, "γ信SER", regexp.MustCompile(`[−\d]`).ReplaceAllString(text, ""))
	assert.Contains(t, notes, `font has no "信"`)
}

func TestPlotOverlaysTheory(t *testing.T) {
	inFolderWithSweep(t, nil)
	for _, file := range []string{"t.json", "t.csv"} {
		succeed(t, "theory --set terms=1 --over snr_db=20,30 --over nr=2,4 -o "+file)
		_, text, _ := plotted(t, "s.json", file)
		assert.Contains(t, text, "Nr= 2, simulated")
		assert.Contains(t, text, "Nr= 4, C-ML union bound")
		assert.Equal(t, 2, strings.Count(text, "asymptote"), "one for each nr, and none of the sweep's own")
		_, text, _ = plotted(t, file, "--column", "ps", "--x", "ebn0_db")
		assert.Contains(t, text, "Eb/N0(dB)")
		assert.Equal(t, 2, strings.Count(text, "(14)"))
	}
	succeed(t, "theory --limits --set m=1 --set nr=1 --set draws=2000 --over snr_db=0,10 -o limits.csv")
	_, text, _ := plotted(t, "limits.csv")
	assert.Contains(t, text, "Outage probability")
	_, text, _ = plotted(t, "limits.csv", "--column", "mi_ed_bit")
	assert.Contains(t, text, "Mutual information")
	assertRefused(t, map[string]string{
		"plot s.json limits.csv":                    "name a --column",
		"plot s.json limits.csv --column mi_ed_bit": "cannot share an axis",
		"plot t.csv --column asymptot":              `"asymptote"`,
	})
}

func TestPlotOverlaysPlainTables(t *testing.T) {
	const points = "5,0.2\n15,1e-2\n25,1e-4\n"
	inFolderWithSweep(t, map[string]string{"want.csv": points})
	want, text, _ := plotted(t, "s.json", "want.csv", "--label", "ours", "--label", "theirs")
	assert.Contains(t, text, "ours, simulatedtheirs")
	for _, table := range []string{
		"SNR (dB),SER\n" + points,
		"# snr_db, ser\n" + points + "30,\n35,nan\n",
		"\ufeffFigure 3\r\nx;y\r\n25;0,0001\r\n5;0,2\r\n15;0,01\r\n",
		"5\t20%\n15\t1%\n25\t0.01%\n40\t0\n",
		",snr_db,ber\n0,5,0.2\n1,15,0.01\n2,25,0.0001\n",
	} {
		require.NoError(t, os.WriteFile("other.csv", []byte(table), 0o666))
		got, _, _ := plotted(t, "s.json", "other.csv", "--label", "ours", "--label", "theirs")
		assert.True(t, want == got, table)
	}
	require.NoError(t, os.WriteFile("other.csv", []byte("Eb/N0,BER\n"+points), 0o666))
	_, _, notes := plotted(t, "s.json", "other.csv")
	assert.Contains(t, notes, "add --x ebn0_db")
}

func TestPlotReadsWhatATableSaysOfItself(t *testing.T) {
	inFolderWithSweep(t, map[string]string{"want.csv": "10,0.1\n20,0.01\n30,0.001\n", "two.csv": "x,A,B\n10,0.1,\n12,,0.2\n20,0.01,\n22,,0.02\n30,0.001,\n"})
	draw := func(name string) (picture, notes string) {
		picture, _, notes = plotted(t, "s.json", name, "--label", "ours", "--label", "theirs")
		return picture, notes
	}
	want, _ := draw("want.csv")
	for table, note := range map[string]string{
		"SNR (dB),SER (%)\n10,10\n20,1\n30,0.1\n":         "",
		"snr,ser\ndB,%\n10,10\n20,1\n30,0.1\n":            "",
		"SNR,log10(SER)\n10,-1\n20,-2\n30,-3\n":           "",
		"1.0e+01 1.0e-01\n2.0e+01 1.0e-02\n30 1e-3\n":     "",
		"SNR,SER (dB)\n10,-10\n20,-20\n30,-30\n":          "10·log10",
		"SNR (linear),SER\n10,0.1\n100,0.01\n1000,1e-3\n": "drawn in dB",
		"SNR (dB),BER\n10,0.1\n20,0.01\n30,0.001\n":       "add --rate bit",
		"SNR,SER\n10,0.1\n15,n/a\n20,0.01\n30,0.001\n":    "other.csv:3",
	} {
		require.NoError(t, os.WriteFile("other.csv", []byte(table), 0o666))
		got, notes := draw("other.csv")
		assert.True(t, want == got, table)
		assert.Contains(t, notes, note, table)
		assert.Equal(t, note != "", strings.Contains(notes, "other.csv"), table)
	}
	want, _ = draw("two.csv")
	require.NoError(t, os.WriteFile("other.csv", []byte("A,,B,\nX,Y,X,Y\n10,0.1,12,0.2\n20,0.01,22,0.02\n30,0.001,,\n"), 0o666))
	got, notes := draw("other.csv")
	assert.True(t, want == got, "a digitiser's pairs")
	assert.NotContains(t, notes, "other.csv")
}

func TestPlotRefusesWrongCalls(t *testing.T) {
	inFolderWithSweep(t, map[string]string{"counts.csv": "snr,errors,rate\n1,200,0.1\n", "word.csv": "1,0.1\n2,many\n", "one.csv": "1\n2\n", "empty.csv": "x,y\n"})
	assertRefused(t, map[string]string{
		"plot counts.csv":                 "counts.csv:2: column errors holds 200",
		"plot word.csv":                   "word.csv:2",
		"plot one.csv":                    "two cells",
		"plot empty.csv":                  "no rows of numbers",
		"plot s.json --column x":          "use --rate",
		"plot s.json --rate word":         "no word rate",
		"plot s.json --preset acm":        "ieee",
		"plot s.json --size 3.5x2":        "add a unit",
		"plot s.json --size 89x20":        "no room",
		"plot s.json --ylim 0:1":          "above 0",
		"plot s.json --xlim 30:0":         "lower limit",
		"plot s.json --xlim 0-30":         "LOW:HIGH",
		"plot s.json --legend south-west": "bottom-left",
		"plot s.json --font-size 0.5":     "4 to 72",
	})
	assert.NoFileExists(t, "s.svg")
}
