package figure

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/study/result"
)

// theoryColumns are the results of smflow theory, with their names in a legend.
var theoryColumns = map[string]struct {
	name     string
	coherent bool
}{
	"asymptote":         {"ED-ML asymptote", false},
	"cml_bound":         {"C-ML union bound", true},
	"cml_bit_bound":     {"C-ML union bound", true},
	"ps":                {"the paper’s (14)", false},
	"pa_pair":           {"the paper’s (25)", false},
	"pa":                {"the paper’s (19)", false},
	"pe":                {"the paper’s (30)", false},
	"floor":             {"error floor", false},
	"mi_ed_bit":         {"magnitudes, bit-wise", false},
	"mi_ed_symbol":      {"magnitudes, symbol-wise", false},
	"mi_coh_bit":        {"coherent, bit-wise", true},
	"mi_coh_symbol":     {"coherent, symbol-wise", true},
	"outage_ed_bit":     {"bit-wise outage, magnitudes", false},
	"outage_ed_symbol":  {"symbol-wise outage, magnitudes", false},
	"outage_coh_bit":    {"bit-wise outage, coherent", true},
	"outage_coh_symbol": {"symbol-wise outage, coherent", true},
}

func isTheoryColumn(name string) bool { return theoryColumns[name].name != "" }

func isInformation(column string) bool {
	return isTheoryColumn(column) && strings.HasPrefix(column, "mi_")
}

// columnsFor returns the theory that may stand beside a kind of rate.
func (p Plot) columnsFor(kind result.Kind) []string {
	switch kind {
	case result.Detectable, result.Symbol:
		if p.Theory == WithPaper {
			return []string{"asymptote", "cml_bound", "pe"}
		}
		return []string{"asymptote", "cml_bound"}
	case result.Bit:
		return []string{"cml_bit_bound"}
	case result.Word:
		return []string{"outage_ed_bit", "outage_ed_symbol", "outage_coh_bit", "outage_coh_symbol"}
	}
	return nil
}

// shown returns what a figure draws for a value of theory, or 0 for one that is
// clipped and so says nothing.
func (p Plot) shown(column string, value, floor float64) float64 {
	switch {
	case isInformation(column):
	case value >= 1 && !strings.HasPrefix(column, "outage_"), column == "cml_bit_bound" && value >= 0.5:
		return 0
	case p.Rate == result.Symbol && value > 0 && slices.Contains([]string{"asymptote", "cml_bound", "pe"}, column):
		return min(1, value+floor)
	}
	return value
}

// chosen returns those of Columns that an input has.
func (p Plot) chosen(in *Input) []string {
	has := in.columns()
	return slices.DeleteFunc(slices.Clone(p.Columns), func(name string) bool { return !slices.Contains(has, name) })
}

func (p Plot) checkColumns() error {
	var known []string
	for _, in := range p.Inputs {
		known = append(known, in.columns()...)
	}
	for _, name := range p.Columns {
		switch counts := slices.ContainsFunc(p.Inputs, func(in *Input) bool { return in.Result != nil }); {
		case len(known) == 0:
			return fmt.Errorf("--column %s: it chooses from a table or the output of smflow theory; for a sweep, use --rate", name)
		case !slices.Contains(known, name):
			return fmt.Errorf("--column %s: %s", name, spell.Hint(name, known, "columns"))
		case isInformation(name) && (counts || slices.ContainsFunc(p.Columns, func(c string) bool { return isTheoryColumn(c) && !isInformation(c) })):
			return fmt.Errorf("--column %s: bits cannot share an axis with error rates; draw them in a figure of their own", name)
		}
	}
	return nil
}

// theoryCurves returns a curve for each column and each link in a file of theory.
func (p Plot) theoryCurves(in *Input, x string) (curves []*curve, err error) {
	columns, kind := p.chosen(in), p.Rate
	if kind == result.Charged {
		kind = DefaultRate(p.Inputs)
	}
	if len(columns) == 0 {
		columns = p.columnsFor(kind)
	}
	byLink := map[string]*curve{}
	for _, row := range in.theory {
		vars := maps.Clone(row.Vars)
		if vars["fading"] = `"rayleigh"`; vars["modulation"] == "" { // as the first release wrote it
			vars["modulation"], vars["active"] = `"pam"`, "1"
		}
		if vars["levels"] == evenLevels(vars) {
			delete(vars, "levels")
		}
		if take(vars, x, ebN0, "draws"); x == ebN0 {
			delete(vars, snr)
		}
		for _, column := range columns {
			value, known := row.Results[column]
			if value = p.shown(column, value, row.Results["floor"]); !known || value == 0 && !isInformation(column) {
				continue
			}
			vars := maps.Clone(vars)
			if !strings.HasPrefix(column, "p") { // only the paper's equations have terms
				delete(vars, "terms")
			}
			key := fmt.Sprint(vars, column)
			if byLink[key] == nil {
				byLink[key] = &curve{input: in, column: column, vars: vars}
				curves = append(curves, byLink[key])
			}
			c := byLink[key]
			c.points, c.values = append(c.points, result.Point{Vars: row.Vars}), append(c.values, value)
		}
	}
	if curves = slices.DeleteFunc(curves, func(c *curve) bool { return len(c.points) < 2 }); len(curves) == 0 {
		return nil, fmt.Errorf("%s has no curve over %s for the %s rate; compute more points, choose another --rate or --x, or name a --column: %s",
			in.path, x, p.Rate, strings.Join(in.columns(), ", "))
	}
	return curves, nil
}

// evenLevels returns the list that m and first_level stand for.
func evenLevels(vars result.Vars) result.Value {
	first, _ := vars["first_level"].Number()
	var levels []string
	for i := range entries(vars["levels"]) {
		levels = append(levels, strconv.FormatFloat(first+float64(i), 'g', -1, 64))
	}
	return result.Value("[" + strings.Join(levels, ",") + "]")
}
