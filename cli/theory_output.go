package cli

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/study/result"
	"github.com/smflow/smflow/internal/study/sweep"
)

var (
	rateColumns        = []string{"asymptote", "cml_bound", "ps", "pa_pair", "pa", "pe", "floor", "cml_bit_bound"}
	informationColumns = []string{"mi_ed_bit", "mi_ed_symbol", "mi_coh_bit", "mi_coh_symbol"}
	outageColumns      = []string{"outage_ed_bit", "outage_ed_symbol", "outage_coh_bit", "outage_coh_symbol"}
)

const snrLine = "SNR is mean received symbol energy over complex noise variance, at each receive antenna.\n"

// marginOf names the column with the half-width of another's 95 % interval.
func marginOf(column string) string { return column + "_margin" }

func (p theoryPoint) hasLimits() bool { return p.Vars.CodeRate > 0 }

// settings returns the variables as text, the first release's seven first.
func (v theoryVars) settings() []sweep.Setting {
	points, _ := v.Points.MarshalJSON()
	all := []sweep.Setting{
		{Name: "nt", Value: strconv.Itoa(v.Nt)}, {Name: "nr", Value: strconv.Itoa(v.Nr)}, {Name: "m", Value: strconv.Itoa(v.M)},
		{Name: "first_level", Value: plainNumber(v.FirstLevel)}, {Name: "levels", Value: "[" + joinNumbers(v.Levels, ", ") + "]"},
		{Name: "snr_db", Value: plainNumber(v.SNRdB)}, {Name: "terms", Value: strconv.Itoa(v.Terms)},
		{Name: "modulation", Value: v.Modulation}, {Name: "active", Value: strconv.Itoa(v.Active)}, {Name: "points", Value: string(points)},
		{Name: "ebn0_db", Value: plainNumber(v.EbN0dB)},
	}
	if v.Codebook != "" {
		all = append(all, sweep.Setting{Name: "codebook", Value: v.Codebook})
	}
	if v.CodeRate > 0 {
		all = append(all, sweep.Setting{Name: "code_rate", Value: plainNumber(v.CodeRate)}, sweep.Setting{Name: "draws", Value: strconv.Itoa(v.Draws)})
	}
	return all
}

func writeTheoryJSON(w io.Writer, points []theoryPoint) error {
	return writeJSON(w, struct {
		Version int           `json:"version"`
		SNR     string        `json:"snr_definition"`
		Points  []theoryPoint `json:"points"`
	}{resultsVersion, result.SNRDefinition, points})
}

// writeTheoryCSV leaves the first release's columns in their places.
func writeTheoryCSV(w io.Writer, points []theoryPoint) error {
	const leadingVars = 7
	results := rateColumns
	if points[0].hasLimits() {
		results = nil
		for _, column := range slices.Concat(informationColumns, outageColumns) {
			results = append(results, column, marginOf(column))
		}
	}
	var records [][]string
	for _, point := range points {
		var names, vars, values []string
		for _, setting := range point.Vars.settings() {
			names, vars = append(names, setting.Name), append(vars, setting.Value)
		}
		for _, column := range results {
			if value, known := point.Results[column]; known {
				values = append(values, strconv.FormatFloat(value, 'g', 8, 64))
			} else {
				values = append(values, "")
			}
		}
		if records == nil {
			records = append(records, slices.Insert(names, leadingVars, results...))
		}
		records = append(records, slices.Insert(vars, leadingVars, values...))
	}
	return csv.NewWriter(w).WriteAll(records)
}

// fixedVars lists what all points share, without what goes without saying.
func fixedVars(points []theoryPoint) string {
	v := points[0].Vars
	silent := []string{"terms=0", "modulation=pam", "active=1", "points=[]", "levels=[]", "codebook=none", "m=0"}
	even := len(v.Levels) > 0 && slices.Equal(v.Levels, theory.EvenLevels(v.M, v.FirstLevel))
	var fixed []string
	for _, setting := range v.settings() {
		varies := slices.ContainsFunc(points, func(p theoryPoint) bool { return !slices.Contains(p.Vars.settings(), setting) })
		implied := setting.Name == "levels" && even || setting.Name == "first_level" && !even
		if !varies && !implied && !setsVar(points[0].varied, setting.Name) && !slices.Contains(silent, setting.String()) {
			if x, err := strconv.ParseFloat(setting.Value, 64); err == nil && setting.Name != "draws" {
				setting.Value = strconv.FormatFloat(x, 'g', 6, 64) // one that was worked out has many digits
			}
			fixed = append(fixed, strings.ReplaceAll(setting.String(), " ", ""))
		}
	}
	return strings.Join(fixed, " ")
}

// theoryTable leaves out the columns that no point has.
func theoryTable(points []theoryPoint, wanted []string, cell func(value, margin float64) string) string {
	wanted = slices.DeleteFunc(slices.Clone(wanted), func(column string) bool { return !anyResult(points, column) })
	var lines []string
	for _, point := range points {
		var header, cells []string
		for _, setting := range point.varied {
			header, cells = append(header, setting.Name), append(cells, setting.Value)
		}
		for _, column := range wanted {
			if value, known := point.Results[column]; known {
				cells = append(cells, cell(value, point.Results[marginOf(column)]))
			} else {
				cells = append(cells, "-")
			}
		}
		if lines == nil {
			lines = append(lines, strings.Join(append(header, wanted...), "\t"))
		}
		lines = append(lines, strings.Join(cells, "\t"))
	}
	return columns(lines)
}

func anyResult(points []theoryPoint, column string) bool {
	return slices.ContainsFunc(points, func(p theoryPoint) bool {
		value, known := p.Results[column]
		return p.hasLimits() || known && (column != "floor" || value > 0)
	})
}

func writeTheoryTable(w io.Writer, points []theoryPoint) error {
	text := fixedVars(points) + "\n\n"
	if points[0].hasLimits() {
		text += theoryTable(points, informationColumns, func(value, margin float64) string { return fmt.Sprintf("%.3f ±%.3f", value, margin) }) + "\n" +
			theoryTable(points, outageColumns, func(value, margin float64) string {
				return fmt.Sprintf("%.2e ±%.0f%%", value, 100*margin/max(value, theory.Negligible))
			}) + "\nmi: mutual information, in bits a symbol. outage: the chance that one fade carries too little for the code.\n" +
			"ed: from magnitudes; coh: coherent. bit: one pass of a demapper; symbol: any receiver. Margins are 95 %.\n"
		if slices.ContainsFunc(points, func(p theoryPoint) bool {
			return len(p.Results) < 2*len(slices.Concat(informationColumns, outageColumns))
		}) {
			text += "-: too few of the draws were bad enough to tell; raise draws.\n"
		}
		return writeText(w, text+snrLine)
	}
	text += theoryTable(points, []string{"asymptote", "cml_bound", "cml_bit_bound", "ps", "pa_pair", "pa", "pe", "floor"},
		func(value, _ float64) string { return fmt.Sprintf("%.3e", value) }) +
		"\ncml_bound, cml_bit_bound: union bounds on the symbol and bit error rates of C-ML.\n"
	if anyResult(points, "asymptote") {
		text += "asymptote: ED-ML at high SNR.\nps, pa_pair, pa, pe: the paper's (14), (25), (19), (30); pe is not the detector's error rate.\n"
	}
	if anyResult(points, "floor") {
		text += "floor: wrong antennas on the zero level, or repeated words; add it to asymptote and cml_bound for all symbol errors.\n"
	}
	return writeText(w, text+snrLine)
}
