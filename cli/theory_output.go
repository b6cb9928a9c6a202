package cli

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/sweep"
)

func writeTheoryJSON(w io.Writer, points []theoryPoint) error {
	return writeJSON(w, struct {
		Version int           `json:"version"`
		SNR     string        `json:"snr_definition"`
		Points  []theoryPoint `json:"points"`
	}{resultsVersion, theory.SNRDefinition, points})
}

func writeTheoryCSV(w io.Writer, points []theoryPoint) error {
	records := [][]string{append([]string{"nt", "nr", "m", "first_level", "levels", "snr_db", "terms"}, theoryColumns...)}
	for _, point := range points {
		v := point.Vars
		record := []string{strconv.Itoa(v.Nt), strconv.Itoa(v.Nr), strconv.Itoa(v.M), plainNumber(v.FirstLevel),
			"[" + joinNumbers(v.Levels, ", ") + "]", plainNumber(v.SNRdB), strconv.Itoa(v.Terms)}
		for _, rate := range point.Results.row() {
			record = append(record, strconv.FormatFloat(rate, 'g', 8, 64))
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}

func writeTheoryTable(w io.Writer, points []theoryPoint) error {
	first := points[0]
	var header, fixed []string
	for _, setting := range first.varied {
		header = append(header, setting.Name)
	}
	shown := []sweep.Setting{{Name: "nt", Value: strconv.Itoa(first.Vars.Nt)}, {Name: "nr", Value: strconv.Itoa(first.Vars.Nr)},
		{Name: "snr_db", Value: plainNumber(first.Vars.SNRdB)}, {Name: "terms", Value: strconv.Itoa(first.Vars.Terms)}}
	if evenlySpaced := slices.Equal(first.Vars.Levels, theory.EvenLevels(first.Vars.M, first.Vars.FirstLevel)); !evenlySpaced {
		shown = append(shown, sweep.Setting{Name: "levels", Value: joinNumbers(first.Vars.Levels, ",")})
	} else if !setsVar(first.varied, "levels") {
		shown = append(shown, sweep.Setting{Name: "m", Value: strconv.Itoa(first.Vars.M)},
			sweep.Setting{Name: "first_level", Value: plainNumber(first.Vars.FirstLevel)})
	}
	for _, setting := range shown {
		if !setsVar(first.varied, setting.Name) && setting.String() != "terms=0" {
			fixed = append(fixed, setting.String())
		}
	}

	rates := len(theoryColumns)
	legend := "asymptote: ED-ML at high SNR. cml_bound: union bound for C-ML.\n" +
		"ps, pa_pair, pa, pe: the paper's (14), (25), (19), (30); pe is not the detector's error rate.\n"
	if slices.ContainsFunc(points, func(p theoryPoint) bool { return p.Results.Floor > 0 }) {
		legend += "floor: wrong antennas on the zero level; add it to asymptote and cml_bound for all symbol errors.\n"
	} else {
		rates--
	}
	lines := []string{strings.Join(append(header, theoryColumns[:rates]...), "\t")}
	for _, point := range points {
		var cells []string
		for _, setting := range point.varied {
			cells = append(cells, setting.Value)
		}
		for _, rate := range point.Results.row()[:rates] {
			cells = append(cells, fmt.Sprintf("%.3e", rate))
		}
		lines = append(lines, strings.Join(cells, "\t"))
	}
	return writeText(w, strings.Join(fixed, " ")+"\n\n"+columns(lines)+"\n"+legend)
}
