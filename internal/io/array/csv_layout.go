package array

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/textfile"
)

const (
	// csvHeadBytes is how much is looked at for a table's layout, and so the limit on what precedes it.
	csvHeadBytes = 128 << 10
	// mostColumns is where a line stops being a row of a table, and becomes a vector of its own.
	mostColumns = 1024
)

// isText recognises text in any encoding. Samples can be printable by chance,
// but then hold no line end.
func isText(head []byte) bool {
	text, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(head)))
	text = bytes.TrimSuffix(text, []byte{0x1a})
	control := func(b byte) bool { return b < ' ' && b != '\t' && b != '\r' && b != '\n' || b == 0x7F }
	ascii := len(slices.DeleteFunc(slices.Clone(text), func(b byte) bool { return b >= 0x80 }))
	oneLongRow := len(bytes.Trim(text, "0123456789.,;+-eEij() \t\"")) == 0 && bytes.ContainsAny(text, ",; \t") && bytes.ContainsAny(text, "0123456789")
	return len(text) >= 4 && 2*ascii > len(text) && !slices.ContainsFunc(text, control) && (bytes.ContainsAny(text, "\r\n") || oneLongRow)
}

// csvLayout is how a table is laid out.
type csvLayout struct {
	separator byte
	// pattern has the cellKind of each column in a line of numbers.
	pattern string
	// inRows is set if each line is a vector.
	inRows     bool
	firstLine  int64
	names      []string
	properties []Property
	// doubtful is the line above the first, if it may be a spoilt line of numbers.
	doubtful int64
}

type csvLine struct {
	number  int64
	cells   []string
	pattern string
	comment bool
}

func splitLines(head []byte, separator byte) (lines []csvLine) {
	c := newCellReader(bytes.NewReader(head), separator)
	c.keepComments = true
	var cells []string
	var pattern []byte
	for c.next() {
		_, _, kind := parseCell(c.cell)
		if cells, pattern = append(cells, strings.TrimSpace(string(c.cell))), append(pattern, byte(kind)); c.last {
			lines = append(lines, csvLine{c.line, cells, strings.TrimRight(string(pattern), string(emptyCell)), c.comment})
			cells, pattern = nil, pattern[:0]
		}
	}
	return lines
}

// usualLine has the pattern that covers most of the cells that hold numbers. It
// is zero if that pattern is too rare to be a table's.
func usualLine(lines []csvLine) (usual csvLine) {
	numbers, count := map[string]int{}, map[string]int{}
	lines = slices.DeleteFunc(slices.Clone(lines), func(line csvLine) bool { return line.comment })
	for _, line := range lines {
		count[line.pattern]++
		if numbers[line.pattern] += strings.Count(line.pattern, string(numberCell)); numbers[line.pattern] > numbers[usual.pattern] {
			usual = line
		}
	}
	if 8*count[usual.pattern] < len(lines) && len(usual.pattern) <= mostColumns {
		return csvLine{}
	}
	return usual
}

var errNoTable = errors.New("it is text, but no table of numbers; save I and Q as two columns of a CSV file")

// layoutOf works out a table's layout from its start.
func layoutOf(head []byte) (*csvLayout, error) {
	var layout *csvLayout
	var lines []csvLine
	words := func(pattern string) int { return strings.Count(pattern, string(textCell)) }
	// The separator that leaves fewest words wins. The last stands for a single column.
	for _, separator := range []byte{';', '\t', ',', '|', ' ', '\n'} {
		split := splitLines(head, separator)
		usual := usualLine(split)
		pattern := usual.pattern
		// With too few columns, a comma would be taken for a decimal one.
		if (len(usual.cells) > 1 || separator == '\n' && pattern != "") && (layout == nil || words(pattern) < words(layout.pattern)) {
			layout, lines = &csvLayout{separator: separator, pattern: pattern, inRows: len(pattern) > mostColumns}, split
		}
		if layout != nil && words(layout.pattern) == 0 {
			break
		}
	}
	if layout == nil {
		return nil, errNoTable
	}
	first := slices.IndexFunc(lines, layout.isData)
	// pandas numbers the columns that have no names.
	if first+1 < len(lines) && len(layout.pattern) > 1 && counts(lines[first].cells) {
		first++
	}
	layout.firstLine = lines[first].number
	layout.readPreamble(lines[:first])
	return layout, nil
}

func (l *csvLayout) isData(line csvLine) bool {
	if line.comment || l.inRows || len(line.pattern) < len(l.pattern) {
		return !line.comment && l.inRows && len(line.pattern) > mostColumns
	}
	for column, kind := range []byte(l.pattern) {
		// LabVIEW's measurement files leave the first column empty, but label their settings there.
		if (cellKind(kind) == numberCell || column == 0 && cellKind(kind) == emptyCell) && line.pattern[column] != kind {
			return false
		}
	}
	return true
}

// counts reports whether cells are 0, 1, 2 and so on.
func counts(cells []string) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	return true
}

// setting matches "Sample rate: 12 MS/s", "XDelta,8e-8" and "fs = 12e6".
var setting = regexp.MustCompile(`(\pL[^:=;,\t]*?)\s*[:=;,\t ]+([-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?)[ ;\t]*([\pL/]*)\s*(?:[;,\t]|$)`)

// readPreamble takes the names of the columns, and any settings, from the lines above the numbers.
func (l *csvLayout) readPreamble(lines []csvLine) {
	const mostSettings = 256
	// A line of units may lie between the names and the numbers.
	units := regexp.MustCompile(`^(?i:[(\[]?[mµun]?(s|sec|seconds?|v|volts?|a\.u\.|-)?[)\]]?)$`)
	var unitsLine []string
	for i, line := range slices.Backward(lines) {
		named := len(line.pattern) >= len(l.pattern) && !strings.Contains(line.pattern, string(numberCell))
		if named && l.names == nil && i >= len(lines)-2 {
			if !slices.ContainsFunc(line.cells, func(cell string) bool { return !units.MatchString(cell) }) {
				unitsLine = line.cells
			} else if l.names = line.cells; unitsLine != nil {
				l.names[0] += " " + unitsLine[0]
			}
		}
		for _, m := range setting.FindAllStringSubmatch(strings.Join(line.cells, string(l.between())), mostSettings-len(l.properties)) {
			value, _, _ := parseCell([]byte(m[2]))
			l.properties = append(l.properties, Property{strings.TrimSpace(m[1] + " " + m[3]), real(value)})
		}
		if i == len(lines)-1 && !line.comment && len(line.cells) == len(l.pattern) && !slices.ContainsFunc(l.properties, isKnown) &&
			strings.Contains(line.pattern, string(numberCell)) && !counts(line.cells) && (line.cells[0] != "" || !counts(line.cells[1:])) {
			l.doubtful = line.number
		}
	}
}

// between joins the cells of a line again, such that no two numbers become one.
func (l *csvLayout) between() byte {
	if l.separator == ' ' {
		return ' '
	}
	return ';'
}
