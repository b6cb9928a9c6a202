package table

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestUnitsInTheirUsualSpellings(t *testing.T) {
	for _, c := range []struct {
		quantity Quantity
		scale    float64
		headings []string
	}{
		{Amplitude, 1e-3, []string{"CH1 (mV)", "CH1[mV]", "CH1_mV", "CH1/mV", "CH1 mV", "ch1_mv", "CH1 in millivolts", "CH1, mV", "I (mA)", "CH1_mV_re"}},
		{Amplitude, 1e-6, []string{"U (µV)", "U (μV)", "U (uV)", "U (\xb5V)"}},
		{Amplitude, 1, []string{"CH1 (V)", "CH1(Volt)", "CH1_V"}},
		{Power, 1e-3, []string{"P (mW)", "power_mW"}},
		{Time, 1e-6, []string{"Time (us)", "t/µs", "time_usec", "Time in microseconds", "t (1e-6 s)"}},
		{Time, 1e-3, []string{"TIME_MS", "Time [msec]"}},
		{Time, 1, []string{"X (Second)", "t [s]", "t/s"}},
		{Frequency, 1e6, []string{"fs_mhz", "Sample rate MS/s", "rate [MSa/s]", "fs (Msps)"}},
		{Ratio, 0.01, []string{"BER (%)", "BER%", "BER [%]", "BER in %", "ber_pct", "ber_percent", "BER (per cent)", "BER / %"}},
		{Ratio, 1e-3, []string{"BER (x1e-3)", "BER (×10^-3)", "BER (‰)"}},
		{Decibels, 1, []string{"h11_dB", "h11dB", "|h11| (dB)", "h11 [dBm]", "h11_db", "dB(S21)", "20log10(h11)", "dB_h11", "Level (dBFS)"}},
		{Angle, math.Pi / 180, []string{"phase (°)", "h11_deg", "Phase [degrees]"}},
		{Unknown, 1, []string{"CH1 (furlong)"}},
		{Unstated, 1, []string{"Channel A", "H(2,1)", "H (2,1)", "rx[0]", "real(x)", "T_s", "ps", "h_0_1_re", "symbols", "rx_a", "feedback", "snr_min", ""}},
	} {
		for _, heading := range c.headings {
			_, unit := SplitUnit(heading)
			assert.Equal(t, c.quantity, unit.Quantity, heading)
			assert.InEpsilon(t, c.scale, unit.Scale(), 1e-12, heading)
		}
	}
}

func values(t *Table) (rows [][]float64) {
	for row := range t.Rows {
		var numbers []float64
		for column := range t.Columns {
			if x, ok := t.Value(row, column); ok {
				numbers = append(numbers, math.Round(x*1e9)/1e9)
			}
		}
		rows = append(rows, numbers)
	}
	return rows
}

func TestOneCurveAsManyProgramsSaveIt(t *testing.T) {
	for text, heading := range map[string]string{
		"0,0.25\n10,0.05\n2000,0.004":                                        "",
		"0.0e+00 2.5e-01\n1.0e+01 5.0e-02\n2.0e+03 4.0e-03\n":                "",
		"# SNR (dB) BER (%)\n0 25\n10 5\n2000 0.4\n":                         "BER (%)",
		"# snr,ber\n0 0.25\n10 0.05\n2000 0.004\n":                           "ber",
		"SNR (dB)\tBER (%)\n0\t25%\n10\t5 %\n2000\t0.4%\n":                   "BER (%)",
		"snr,ber\ndB,%\n0,25\n10,5\n\"2,000\",0.4\n":                         "ber",
		"Run 3 of 2026\n\nsnr;ber\n0;25%\n10;0,05\n2.000;0,004\n;\n":         "ber",
		"sep=|\nsnr|\"the \"\"BER\"\"\n[%]\"\n0|25\n10|5\n2000|0.4\n":        "the \"BER\"\n[%]",
		"```\nsnr,ber\n0,0.25\nsnr,ber\n１０,0.05\n# again\n2000,0.004\n```\n": "ber",
		"snr,ber\r0,0.25\r10,0.05\r2000,0.004\r":                             "ber",
		"Vertical Units,%\nsnr,ber\n0,25\n10,5\n2000,0.4\n":                  "ber",
	} {
		table, err := Parse([]byte(text))
		if assert.NoError(t, err, text) {
			assert.Equal(t, [][]float64{{0, 0.25}, {10, 0.05}, {2000, 0.004}}, values(table), text)
			assert.Equal(t, heading, table.Columns[1].Heading, text)
			assert.Empty(t, table.Warnings, text)
		}
	}
}

func TestNoRowIsLostInSilence(t *testing.T) {
	const rest = "3,0.4,7\n5,0.6,7\n6,0.7,7\n"
	for _, header := range []string{"", "a,b,c\n", "a,b,c\ndB,-,-\n"} {
		for _, first := range []string{",0.2,7", "1,,7", "1,0.2,", "n/a,0.2,7", "1,x,7", "1.2.3,0.2,7", "#N/A,0.2,7", "n/a,n/a,n/a", "0,1,2"} {
			table, err := Parse([]byte(header + first + "\n" + rest))
			require.NoError(t, err)
			assert.Equal(t, strings.Split(first, ","), table.Rows[0], header)
			assert.Equal(t, 1+strings.Count(header, "\n"), table.Lines[0])
		}
	}
	for text, warning := range map[string]string{
		"x,0.2,7\n" + rest:           "line 1, which are taken as headings",
		"3\n" + rest:                 "line 1 has too few cells",
		"0,1\n0.5,0.25\n1.5,0.1\n":   "headings that pandas writes",
		"a,b (cubits),c\n" + rest:    `the unit "cubits"`,
		"# all gains in dB\n" + rest: "mentions dB in line 1",
		"a,b (V),c\ns,mV,V\n" + rest: `"mV" in its row of units`,
	} {
		table, err := Parse([]byte(text))
		require.NoError(t, err)
		assert.Contains(t, strings.Join(table.Warnings, "\n"), warning)
	}
}

func TestDigitisedCurvesMayDifferInLength(t *testing.T) {
	table, err := Parse([]byte("ED,,ML,\nX,Y,X,Y\n1,0.5,2,0.4\n3,0.1,,\n5,0.01,,\n7,0.001,,\n"))
	require.NoError(t, err)
	assert.Equal(t, []string{"ED", "", "ML", ""}, table.Titles)
	assert.Equal(t, [][]float64{{1, 0.5, 2, 0.4}, {3, 0.1}, {5, 0.01}, {7, 0.001}}, values(table))
}

func TestHeadingsMakeLongLinesRows(t *testing.T) {
	var headings, row []string
	for i := range 2 * MostColumns {
		headings, row = append(headings, fmt.Sprint("h", i)), append(row, "0.5")
	}
	rows := strings.Repeat(strings.Join(row, ",")+"\n", 3)
	for text, inRows := range map[string]bool{rows: true, strings.Join(headings, ",") + "\n" + rows: false} {
		require.True(t, IsText([]byte(text)))
		layout, err := LayoutOf([]byte(text))
		require.NoError(t, err)
		assert.Equal(t, inRows, layout.InRows)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"a,b\nV,mV\n1,2\n", "x;y\n1,5;\"2\"\"\n", "# a (s) b\n1 2\n", ",0,1\n0,1.5,2\n", "X,A,Start\nSequence,Volt,1\n0,1,\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		table, err := Parse(text)
		if err != nil {
			return
		}
		require.Len(t, table.Lines, len(table.Rows))
		for _, row := range table.Rows {
			require.LessOrEqual(t, len(row), len(table.Columns))
		}
	})
}
