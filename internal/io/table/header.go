package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// firstRow finds where the rows begin. A row that is spoilt is still a row, so
// that its fault is reported as that of any other.
func (l *Layout) firstRow(lines []line) int {
	first := slices.IndexFunc(lines, l.isWholeRow)
	if numbersColumns(lines[first].cells) && first+1 < len(lines) && !slices.ContainsFunc(lines[first+1:], hasWholeNumber) {
		l.warnf("has only 0, 1 … in line %d, which are taken as the headings that pandas writes; if they are a row, add a line of headings", lines[first].number)
		return first + 1
	}
	top := first
	for top > 0 && l.isSpoiltRow(lines[top-1]) {
		top--
	}
	switch {
	// Under a first line of headings, a line of three or more cells is no setting.
	case top == 2 && l.isHeadings(lines[0]) && len(l.pattern) > 2 && l.isLabelledRow(lines[1]):
		return 1
	case top > 0 && (l.isHeadings(lines[top-1]) || isUnits(lines[top-1].cells)):
		return top
	}
	for first > top && len(lines[first-1].cells) >= len(l.pattern) {
		first--
	}
	if first > top {
		l.warnf("is read from line %d, since line %d has too few cells to be a row", lines[first].number, lines[first-1].number)
	}
	return first
}

func (l *Layout) warnf(format string, args ...any) {
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, args...))
}

// isWholeRow reports whether a line has a number wherever the usual row has.
func (l *Layout) isWholeRow(candidate line) bool {
	if len(l.pattern) > MostColumns {
		return !candidate.comment && len(candidate.pattern) > MostColumns && candidate.hasNumber()
	}
	// LabVIEW's measurement files leave the first column empty, but label their settings there.
	labelled := strings.HasPrefix(l.pattern, string(Empty)+string(Number)) && Kind(candidate.pattern[0]) == Text
	if candidate.comment || labelled || len(candidate.pattern) < len(l.pattern) {
		return false
	}
	for column, kind := range []byte(l.pattern) {
		if Kind(kind) == Number && Kind(candidate.pattern[column]) != Number {
			return false
		}
	}
	return true
}

func (l *Layout) isSpoiltRow(candidate line) bool {
	switch {
	case candidate.comment || l.hasLabel(candidate) || candidate.cells[0] == "" && numbersColumns(candidate.cells[1:]) || l.isUnitsRow(candidate):
		return false
	case candidate.hasNumber():
		return true
	}
	return !slices.ContainsFunc(candidate.cells, func(cell string) bool { return !IsMissing(cell) })
}

// hasLabel reports whether a line starts with a word where the rows have none.
func (l *Layout) hasLabel(candidate line) bool {
	initial, _ := utf8.DecodeRuneInString(candidate.cells[0])
	return Kind(l.pattern[0]) != Text && Kind(candidate.pattern[0]) == Text && unicode.IsLetter(initial) && !IsMissing(candidate.cells[0])
}

// isLabelledRow reports whether a line would be a row, but for a word at its start.
func (l *Layout) isLabelledRow(candidate line) bool {
	return !candidate.comment && l.hasLabel(candidate) && len(l.pattern) > 1 && candidate.pattern[1:] == l.pattern[1:] && candidate.hasNumber()
}

func (l *Layout) isHeadings(candidate line) bool {
	cells := l.headingsIn(candidate)
	if l.separator == ' ' && len(cells) != len(l.pattern) {
		return false
	}
	return len(cells) >= len(l.pattern) && !candidate.hasNumber()
}

// headingsIn undoes the splitting at spaces of "SNR (dB)  BER" or "snr, ber".
func (l *Layout) headingsIn(candidate line) []string {
	if l.separator != ' ' {
		return candidate.cells
	}
	text := strings.TrimSpace(strings.Join(candidate.cells, " "))
	if cells := commas.Split(text, -1); len(cells) == len(l.pattern) {
		return cells
	}
	return wordWithUnit.FindAllString(text, -1)
}

var (
	commas       = regexp.MustCompile(`\s*,\s*`)
	wordWithUnit = regexp.MustCompile(`\S+(?: [(\[][^)\]]*[)\]])?`)
)

// isUnitsRow looks only above the rows' own columns, since some oscilloscopes put settings beside them.
func (l *Layout) isUnitsRow(candidate line) bool {
	width := min(len(l.pattern), len(candidate.pattern))
	return !strings.Contains(candidate.pattern[:width], string(Number)) && !unitsLabel.MatchString(candidate.cells[0]) && isUnits(candidate.cells[:width])
}

// isUnits reports whether most cells that are not empty are units, or in brackets.
func isUnits(cells []string) bool {
	balance := 0
	for _, cell := range cells {
		if ParseUnit(cell).Quantity > Unknown || strings.IndexAny(cell, "([") == 0 {
			balance++
		} else if cell != "" {
			balance--
		}
	}
	return balance > 0
}

// numbersColumns reports whether cells are 0, 1, 2 and so on, as pandas names columns.
func numbersColumns(cells []string) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	return len(cells) > 1
}

func hasWholeNumber(l line) bool {
	// The sample of the text may end within its last line, so only the first cell is sure to be whole.
	_, err := strconv.Atoi(l.cells[0])
	return err == nil && len(l.cells) > 1
}

// readHeader takes headings, units and settings from the lines above the rows.
func (l *Layout) readHeader(lines []line) {
	l.readSettings(lines)
	var units, headings []string
	last := len(lines) - 1
	if last >= 0 && l.isUnitsRow(lines[last]) {
		units, last = l.headingsIn(lines[last]), last-1
	} else if last > 0 && len(lines[last-1].pattern) >= len(l.pattern) && l.isUnitsRow(lines[last-1]) {
		// The units stand above the headings, or between them and a row of remarks.
		if units = l.headingsIn(lines[last-1]); last > 1 && l.isHeadings(lines[last-2]) {
			last -= 2
		}
	}
	switch {
	case last < 0:
	case l.isHeadings(lines[last]), lines[last].cells[0] == "" && numbersColumns(lines[last].cells[1:]):
		headings = l.headingsIn(lines[last])
	case l.isLabelledRow(lines[last]) && (units != nil || len(l.pattern) > 2 || last == 0):
		if headings = lines[last].cells; units == nil && len(l.pattern) > 2 {
			l.warnf("has a word and numbers in line %d, which are taken as headings; if it is a row, correct it", lines[last].number)
		}
	// A rule or a remark may lie between the headings and the rows.
	case last > 0 && units == nil && l.isHeadings(lines[last-1]) && !lines[last].hasNumber():
		headings, last = l.headingsIn(lines[last-1]), last-1
	}
	if l.Headed = headings != nil; l.Headed && last > 0 {
		l.Titles = lines[last-1].cells
	}
	l.Columns = make([]Column, max(len(l.pattern), len(headings)))
	for i := range l.Columns {
		l.readColumn(i, cellAt(headings, i), cellAt(units, i))
	}
	l.readUnitSettings(lines)
}

func cellAt(cells []string, i int) string {
	if i < len(cells) {
		return cells[i]
	}
	return ""
}

// onlyUnit matches a heading that can be nothing but a unit.
var onlyUnit = regexp.MustCompile(`^(%|dBm?|[mµμun][Vs]|(?i:(milli|micro|nano)?(second|volt)s?))$`)

func (l *Layout) readColumn(i int, heading, unitCell string) {
	c := &l.Columns[i]
	c.Heading, c.Numeric = heading, i < len(l.pattern) && Kind(l.pattern[i]) == Number
	if c.Name, c.Unit = SplitUnit(heading); onlyUnit.MatchString(heading) {
		c.Unit = ParseUnit(heading)
	} else if !c.Numeric && strings.Contains(heading, "=") {
		*c = Column{} // a setting beside the headings
	}
	if value, _, kind := l.Parse([]byte(unitCell)); kind == Number && heading != "" {
		l.Settings, *c = append(l.Settings, Setting{heading, real(value)}), Column{}
	} else if unit := ParseUnit(unitCell); unit.Quantity > Ratio || unit.Matters() || c.Unit.Quantity == Unstated {
		if c.Unit.Quantity > Unknown && (c.Unit.Quantity != unit.Quantity || c.Unit.Scale() != unit.Scale()) {
			l.warnf("gives %.60q the unit %.20q in its row of units, which counts before the heading's", heading, unit.Text)
		}
		c.Unit = unit
	}
	if c.Unit.Quantity == Unknown && c.Numeric {
		l.warnf("gives column %d the unit %.20q, which smflow does not know; its numbers are taken as they stand", i+1, c.Unit.Text)
	}
}

// setting matches "Sample rate: 12 MS/s", "XDelta,8e-8" and "fs = 12e6".
var setting = regexp.MustCompile(`(\pL[^:=;,\t]*?)\s*[:=;,\t ]+([-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?)[ ;\t]*([\pL/\x{FFFD}]*)\s*(?:[;,\t]|$)`)

func (l *Layout) readSettings(lines []line) {
	const mostSettings = 256
	between := ";" // keeps two numbers from becoming one
	if l.separator == ' ' {
		between = " "
	}
	for _, above := range slices.Backward(lines) {
		for _, m := range setting.FindAllStringSubmatch(strings.Join(above.cells, between), mostSettings-len(l.Settings)) {
			value, _, _ := notation(0).Parse([]byte(m[2]))
			l.Settings = append(l.Settings, Setting{strings.TrimSpace(m[1] + " " + m[3]), real(value)})
		}
	}
}

var (
	// unitsLabel starts a line such as "Vertical Units,V,mV" or "X unit: ms".
	unitsLabel = regexp.MustCompile(`^(?i:(x|horizontal|time)|y|vertical)[ _]?(?i:units?(?:_label)?)\b[:= ]*(.*)$`)
	// unitInWords matches the unit in a title such as "gains in dB" or "all values (mV)".
	unitInWords = regexp.MustCompile(`(?:\bin |[(\[]|(?i:units?)[:=] ?)(dB\w*|[mµμu]V\b|%|per ?cent)`)
)

// readUnitSettings applies the units that instruments give in a line of their
// own, and warns of a unit that only a title mentions.
func (l *Layout) readUnitSettings(lines []line) {
	for _, above := range lines {
		m := unitsLabel.FindStringSubmatch(above.cells[0])
		if m == nil {
			continue
		}
		for i := range l.Columns {
			if c, horizontal := &l.Columns[i], m[1] != ""; c.Unit.Quantity == Unstated && horizontal == (i == 0) {
				c.Unit = ParseUnit(cmp.Or(m[2], cellAt(above.cells, max(i, 1)), cellAt(above.cells, 1)))
			}
		}
	}
	if slices.ContainsFunc(l.Columns, func(c Column) bool { return c.Unit.Quantity > Unknown }) {
		return
	}
	for _, above := range lines {
		if m := unitInWords.FindStringSubmatch(strings.Join(above.cells, " ")); m != nil {
			l.warnf("mentions %s in line %d, which is not applied; if columns are in that unit, end their headings with (%[1]s)", m[1], above.number)
			return
		}
	}
}
