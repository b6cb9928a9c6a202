package result

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func sample() *Result {
	r := &Result{Over: []string{"snr_db", "detector"}, Vars: Vars{"levels": "[1,2.5]", "symbols": "1000000", "tag": "true", "note": `"=a"`}}
	for i, snr := range []Value{"-1.5", "2", "10.125"} {
		for j, detector := range []Value{`"ed-ml"`, `"c-ml"`} {
			p := Point{Vars: Vars{"snr_db": snr, "detector": detector}, Results: Results{"ber": OneBatch(frames(30, false, int64(9-3*i-j)), false)}}
			maps.Copy(p.Vars, r.Vars)
			r.Points = append(r.Points, p)
		}
	}
	return r
}

// drawn lists what a figure would show, whatever the order of its curves.
func drawn(r *Result) (lines []string) {
	for _, c := range r.Curves(r.SNRVariable()) {
		line := fmt.Sprint(r.Vars, c.Counter, c.Vars)
		for _, p := range c.Points {
			line += fmt.Sprintf(" %s %d %.6f", p.Vars["snr_db"], p.Results["ber"].Symbols, p.Results["ber"].Estimate(Symbol))
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	return lines
}

// resaved returns the sample's CSV as other programs would save it.
func resaved(t testing.TB) map[string]string {
	edit := func(separator rune, change func(n int, row []string) []string) string {
		rows, err := csv.NewReader(bytes.NewReader(sample().CSV())).ReadAll()
		require.NoError(t, err)
		var text strings.Builder
		writer := csv.NewWriter(&text)
		writer.Comma = separator
		for n, row := range rows {
			rows[n] = change(n, row)
		}
		require.NoError(t, writer.WriteAll(rows))
		return text.String()
	}
	replace := func(pattern, with string) func(int, []string) []string {
		return func(_ int, row []string) []string {
			for i := range row {
				row[i] = regexp.MustCompile(pattern).ReplaceAllString(row[i], with)
			}
			return row
		}
	}
	added := func(name string, at int) string {
		return edit(',', func(n int, row []string) []string {
			return slices.Insert(row, min(at, len(row)), map[bool]string{true: name, false: strconv.Itoa(n - 1)}[n == 0])
		})
	}
	plain, decimalComma := string(sample().CSV()), edit(';', replace(`^(-?\d+)\.(\d+)`, "$1,$2"))
	lines := strings.SplitAfter(plain, "\n")
	return map[string]string{
		"as written":        plain,
		"tabs":              edit('\t', replace("^$", "")),
		"decimal commas":    decimalComma,
		"quoted commas":     edit(',', replace(`^(-?\d+)\.(\d+)`, "$1,$2")),
		"thousands points":  strings.NewReplacer(";3000;", ";3.000;", ";1000000;", ";1\u00a0000\u00a0000;").Replace(decimalComma),
		"thousands commas":  edit(',', replace(`^(\d)000$`, "$1,000")),
		"floats":            edit(',', replace(`^\d+$`, "$0.0")),
		"booleans":          edit(',', replace(`^true$`, "TRUE")),
		"NaN for empty":     edit(',', replace(`^$`, "NaN")),
		"n/a for empty":     edit(',', replace(`^$`, "#N/A")),
		"full-width digits": strings.ReplaceAll(plain, ",3000,", ",３０００,"),
		"units":             lines[0] + "dB,-,,\n" + strings.Join(lines[1:], ""),
		"retyped names":     strings.Replace(strings.Replace(plain, "ed-ml", "ED-ML", 1), ",ber,3000", ",BER.,3000", 1),
		"sep line":          "sep=|\n" + edit('|', replace("^$", "")),
		"titles":            "SER; of 3\" dipoles\n\nExported,today\n,,,\n" + plain,
		"capitals":          strings.ToUpper(lines[0]) + strings.Join(lines[1:], ""),
		"words":             strings.NewReplacer("snr_db", "Snr Db", "symbol_", "Symbol ").Replace(plain),
		"padding":           edit(';', replace(`^(\w+)$`, " $1 ")) + ";;;\n \n",
		"reversed":          edit(',', func(_ int, row []string) []string { slices.Reverse(row); return row }),
		"detector last":     edit(',', func(_ int, row []string) []string { return slices.Concat(row[:1], row[2:], row[1:2]) }),
		"sorted and joined": lines[0] + lines[5] + lines[1] + lines[6] + lines[0] + lines[3] + lines[4] + lines[2],
		"pandas index":      added("", 0),
		"saved twice":       added("Unnamed: 0", 0),
		"reset index":       added("index", 0),
		"a column added":    added("log", 99),
	}
}

func TestCSVAfterASpreadsheetOrPandas(t *testing.T) {
	for name, text := range resaved(t) {
		r, err := Parse("r.csv", []byte(text))
		require.NoError(t, err, name)
		assert.Equal(t, drawn(sample()), drawn(r), name)
		assert.Equal(t, name == "reset index" || name == "a column added", r.Notes != nil, name)
	}
}

func TestJoinedSweepsKeepTheirCurvesWhereTheirPointsDoNotMeet(t *testing.T) {
	r, err := Parse("r.csv", []byte("snr_db,nr,counter,symbol_rate\n0,2,ber,.4\n10,2,ber,.3\n5,4,ber,.2\n15,4,ber,.1\n"))
	require.NoError(t, err)
	assert.Len(t, r.Curves("snr_db"), 2)
}

func TestColumnsInAnyOrderKeepAVariableThatTheRowsDoNotNeed(t *testing.T) {
	r, err := Parse("r.csv", []byte("active,counter,ser,m,nr,snr_db\n1,ber,.4,2,2,0\n1,ber,.3,2,2,5\n1,ber,.2,8,2,10\n1,ber,.1,8,2,15\n"))
	require.NoError(t, err)
	assert.Len(t, r.Curves("snr_db"), 2)
	assert.Equal(t, 0.4, r.Points[0].Results["ber"].Estimate(Symbol).Rate)
}

func TestNamesThatDifferOnlyInCaseStayApartWhereTheyMust(t *testing.T) {
	r, err := Parse("r.csv", []byte("snr_db,gains,counter,ser\n0,h.npy,ber,.4\n0,H.npy,ber,.3\n"))
	require.NoError(t, err)
	assert.Len(t, r.Curves("snr_db"), 2)
}

func TestCSVKeepsVariablesThatFollowFromTheSweptOnes(t *testing.T) {
	r := &Result{Over: []string{"ebn0_db", "m"}, Vars: Vars{}}
	for i, values := range [][3]Value{{"0", "2", "3"}, {"0", "8", "6"}, {"10", "2", "13"}, {"10", "8", "16"}} {
		r.Points = append(r.Points, Point{Results: Results{"ber": OneBatch(frames(30, false, 5), false)},
			Vars: Vars{"ebn0_db": values[0], "m": values[1], "snr_db": values[2], "gain": Value(strconv.Itoa(i))}})
	}
	assert.Regexp(t, `^ebn0_db,m,snr_db,counter,.*,derived.gain\n`, string(r.CSV()))
	read, err := Parse("r.csv", r.CSV())
	require.NoError(t, err)
	assert.Equal(t, r.Over, read.Over)
	assert.Equal(t, r.Points[3].Vars, read.Points[3].Vars)
	assert.Empty(t, read.Notes)
}

func TestNoDiversityOrderIsFittedAcrossLinks(t *testing.T) {
	const rows = ",counter,detectable_rate,detectable_low,detectable_high\n10,2,ber,.1,.09,.11\n20,4,ber,.01,.009,.011\n"
	for header, want := range map[string]string{"snr_db,m": "m changes with the SNR", "channel.ebn0_db,seed": "slope: 1.00"} {
		r, err := Parse("r.csv", []byte(header+rows))
		require.NoError(t, err)
		assert.Contains(t, r.FitLines(Detectable)[0], want)
	}
}

func TestSERAndBERRepeatTheRates(t *testing.T) {
	rows, err := csv.NewReader(bytes.NewReader(sample().CSV())).ReadAll()
	require.NoError(t, err)
	for column, want := range map[string]string{"ser": "0.09", "symbol_rate": "0.09", "ber": "0.03", "bit_rate": "0.03"} {
		assert.Equal(t, want, rows[1][slices.Index(rows[0], column)], column)
	}
}

// Whatever is accepted can be shown and written again.
func FuzzParse(f *testing.F) {
	for _, text := range resaved(f) {
		f.Add([]byte(text))
	}
	text, err := sample().JSON()
	require.NoError(f, err)
	f.Add(text)
	f.Add([]byte("x;counter;symbol_rate\n1;ber;0,5\n"))
	f.Add([]byte(`{"version":1,"points":[{"results":{"a":{"symbols":9,"symbol_errors":2,"frames_lost":1}}}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		r, err := Parse("r", text)
		if err != nil {
			return
		}
		require.NotEmpty(t, r.Points)
		require.NotContains(t, r.String(), "\x1b")
		require.NotEmpty(t, r.CSV())
	})
}
