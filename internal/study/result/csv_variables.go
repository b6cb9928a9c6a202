package result

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

func (s *sheet) variable(column int) string {
	return strings.TrimPrefix(strings.TrimPrefix(s.header[column], derivedPrefix), varsPrefix)
}

// unifySpellings gives a name that was retyped, as Rayleigh for rayleigh, its
// column's commonest spelling, unless that makes two rows one point.
func (s *sheet) unifySpellings() {
	fold := func(cell string) string { return strings.ToLower(strings.TrimRight(norm.NFKC.String(cell), ".")) }
	names := append(s.candidates(), slices.Index(s.header, counterColumn))
	points := s.distinct(names)
	for _, i := range names {
		uses, commonest, typed := map[string]int{}, map[string]string{}, make([]string, len(s.Rows))
		for n, row := range s.Rows {
			if typed[n], uses[row[i]] = row[i], uses[row[i]]+1; uses[row[i]] > uses[commonest[fold(row[i])]] || commonest[fold(row[i])] == "" {
				commonest[fold(row[i])] = row[i]
			}
		}
		if len(commonest) == len(uses) {
			continue
		}
		for _, row := range s.Rows {
			row[i] = commonest[fold(row[i])]
		}
		if s.distinct(names) < points {
			for n, row := range s.Rows {
				row[i] = typed[n]
			}
		}
	}
}

// candidates returns the columns that may hold swept variables.
func (s *sheet) candidates() (columns []int) {
	for i, name := range s.header {
		if name != "" && !isOutcome(name) && !strings.HasPrefix(name, derivedPrefix) {
			columns = append(columns, i)
		}
	}
	return columns
}

// derived returns the columns that follow from the swept ones, and the rest of those.
func (s *sheet) derived(variables []int) (swept, derived []int) {
	for i, name := range s.header {
		if strings.HasPrefix(name, derivedPrefix) {
			derived = append(derived, i)
		}
	}
	snr := slices.Index(s.header, snrVariable)
	if slices.Contains(variables, snr) && slices.Contains(variables, slices.Index(s.header, ebN0Variable)) &&
		s.isNumber(s.cell(s.Rows[0], ebN0Variable)) && s.follows(snr, variables) {
		return without(variables, snr), append(derived, snr)
	}
	return variables, derived
}

// follows reports whether the other variables tell all rows apart without a column.
func (s *sheet) follows(column int, variables []int) bool {
	return s.distinct(append(without(variables, column), slices.Index(s.header, counterColumn))) == len(s.Rows)
}

func without(columns []int, column int) []int {
	return slices.DeleteFunc(slices.Clone(columns), func(other int) bool { return other == column })
}

// variables returns the columns that hold variables. They are written side by
// side, next to the counter. A column that has gaps, or lies elsewhere while the
// rest are in place, was probably added, and counts only if the rows need it to differ.
func (s *sheet) variables(ignored func(name string)) []int {
	all, counter := s.candidates(), slices.Index(s.header, counterColumn)
	holdsVariable := func(i int) bool { return i >= 0 && i < len(s.header) && s.header[i] != "" && !isOutcome(s.header[i]) }
	from, to := counter, counter
	for holdsVariable(from - 1) {
		from--
	}
	for from == counter && holdsVariable(to+1) {
		to++
	}
	elsewhere := func(i int) bool { return i < from || i > to }
	inPlace := from < to && 2*len(slices.DeleteFunc(slices.Clone(all), elsewhere)) >= len(all)
	for _, i := range slices.Backward(slices.Clone(all)) {
		gaps := slices.ContainsFunc(s.Rows, func(row []string) bool { return row[i] == "" })
		values, index := s.distinct([]int{i}), s.header[i] == "index"
		added := index || gaps || inPlace && elsewhere(i)
		rowNumber := index && values == len(s.Rows) && s.distinct(without(all, i)) > 1 // which would tell even copies apart
		if values > 1 && (rowNumber || added && s.follows(i, all)) {
			ignored(s.header[i])
			all = without(all, i)
		}
	}
	return all
}

// distinct counts the rows that differ in these columns.
func (s *sheet) distinct(columns []int) int {
	seen := map[string]bool{}
	for _, row := range s.Rows {
		seen[s.key(row, columns)] = true
	}
	return len(seen)
}

func (s *sheet) key(row []string, columns []int) string {
	var key strings.Builder
	for _, i := range columns {
		key.WriteString(string(s.value(row[i])) + "\n")
	}
	return key.String()
}
