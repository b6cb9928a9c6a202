package table

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/io/textfile"
)

const (
	// HeadBytes is how much of a table's start may be looked at for its layout.
	HeadBytes = 1 << 20
	// usualHeadBytes is enough unless the lines are very long.
	usualHeadBytes = 128 << 10
	// MostColumns is where a line with no headings above it becomes a vector of its own.
	MostColumns = 1024
)

// MayBeText reports whether some bytes hold no control character but white space.
func MayBeText(head []byte) bool {
	return !slices.ContainsFunc(decoded(head), func(b byte) bool { return b < ' ' && b != '\t' && b != '\r' && b != '\n' || b == 0x7F })
}

func decoded(head []byte) []byte {
	text, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(head)))
	return bytes.TrimSuffix(text, []byte{0x1a})
}

// IsText recognises text in any encoding. Samples can be printable by chance,
// but then hold no line end.
func IsText(head []byte) bool {
	const enough = 512 // bytes, or up to the end of the first line
	head = head[:min(len(head), max(enough, (bytes.IndexAny(head, "\r\n")+4)&^3))]
	text := decoded(head)
	ascii := len(slices.DeleteFunc(slices.Clone(text), func(b byte) bool { return b >= 0x80 }))
	oneLongRow := len(bytes.Trim(text, "0123456789.,;+-eEij() \t\"")) == 0 && bytes.ContainsAny(text, ",; \t") && bytes.ContainsAny(text, "0123456789")
	return len(text) >= 4 && 2*ascii > len(text) && MayBeText(head) && (bytes.ContainsAny(text, "\r\n") || oneLongRow)
}

// Layout is how a table is laid out, and what it says of itself.
type Layout struct {
	Columns []Column
	// Headed is set if the columns have headings, and InRows if each line is a vector.
	Headed, InRows bool
	FirstLine      int64 // of the rows
	// Titles are the cells of the line above the headings, where plot digitisers name their curves.
	Titles []string
	// Settings are the named numbers above the rows.
	Settings []Setting
	// Warnings are clauses that follow the file's name. Whoever reads a table passes them on.
	Warnings []string

	notation
	separator byte
	// pattern has the Kind of each column in the usual row.
	pattern string
}

// Column is what a table says of one of its columns.
type Column struct {
	Heading string // as it is written; empty if there is none
	Name    string // the heading without its unit
	Unit    Unit   // from the heading, or from a row of units
	Numeric bool   // in the usual row
}

// Setting is a number with its name, which ends in its unit if it has one.
type Setting struct {
	Name  string
	Value float64
}

// Cells reads the table from its start, headings included.
func (l *Layout) Cells(r io.Reader) *Cells { return newCells(r, l.separator) }

type line struct {
	number  int64
	cells   []string
	pattern string // the Kind of each cell, up to the last that is not empty
	comment bool
}

func (l line) hasNumber() bool { return strings.Contains(l.pattern, string(Number)) }

// splitLines leaves out lines whose cells are all empty.
func splitLines(head []byte, separator byte, n notation) (lines []line) {
	c := newCells(bytes.NewReader(head), separator)
	c.keepComments = true
	var cells []string
	var kinds []byte
	for c.Next() {
		_, _, kind := n.Parse(c.Text)
		if cells, kinds = append(cells, strings.TrimSpace(string(c.Text))), append(kinds, byte(kind)); !c.Last {
			continue
		}
		if pattern := strings.TrimRight(string(kinds), string(Empty)); pattern != "" {
			lines = append(lines, line{c.Line, cells, pattern, c.comment})
		}
		cells, kinds = nil, kinds[:0]
	}
	return lines
}

// usualLine returns the first line of the pattern that covers most numbers. It
// returns -1 if that pattern is too rare to be a table's.
func usualLine(lines []line) int {
	const rarest = 8 // one line in so many
	numbers, count, total, usual := map[string]int{}, map[string]int{}, 0, ""
	for _, l := range lines {
		if l.comment {
			continue
		}
		count[l.pattern]++
		total++
		if numbers[l.pattern] += strings.Count(l.pattern, string(Number)); numbers[l.pattern] > numbers[usual] {
			usual = l.pattern
		}
	}
	if rarest*count[usual] < total && len(usual) <= MostColumns {
		return -1
	}
	return slices.IndexFunc(lines, func(l line) bool { return !l.comment && l.pattern == usual })
}

func countDigits(text string) (digits int) {
	for _, b := range []byte(text) {
		if '0' <= b && b <= '9' {
			digits++
		}
	}
	return digits
}

func digitsInNumbers(lines []line) (digits int) {
	for _, l := range lines {
		for i, kind := range []byte(l.pattern) {
			if Kind(kind) == Number && !l.comment {
				digits += countDigits(l.cells[i])
			}
		}
	}
	return digits
}

// findSeparator returns the separator that makes numbers of most digits, and the lines that it gives.
func findSeparator(head []byte) (separator byte, lines []line) {
	// A separator must do this much better than those before it in the list.
	const margin = 1.1
	best, all := 0.0, float64(countDigits(string(head)))
	for _, candidate := range []byte{';', '\t', ',', '|', ' '} {
		if margin*best > all || bytes.IndexByte(head, candidate) < 0 {
			continue
		}
		split := splitLines(head, candidate, 0)
		// With too few columns, a comma would be taken for a decimal one.
		if usual := usualLine(split); usual >= 0 && len(split[usual].cells) > 1 {
			if digits := float64(digitsInNumbers(split[usual:])); lines == nil || digits > margin*best {
				best, separator, lines = digits, candidate, split
			}
		}
	}
	// A single column may hold numbers with spaces, such as 1 + 2i.
	if lines == nil || strings.Contains(lines[usualLine(lines)].pattern, string(Text)) {
		if whole := splitLines(head, '\n', 0); usualLine(whole) >= 0 && float64(digitsInNumbers(whole)) >= best {
			return '\n', whole
		}
	}
	return separator, lines
}

// ErrNoTable is the error for text that has no rows of numbers.
var ErrNoTable = errors.New("it is text, but no table of numbers")

// LayoutOf works out a table's layout from its first [HeadBytes].
func LayoutOf(head []byte) (*Layout, error) {
	const enoughLines = 8
	if short := head[:min(len(head), usualHeadBytes)]; bytes.Count(short, []byte("\n"))+bytes.Count(short, []byte("\r")) >= enoughLines {
		head = short
	}
	separator, lines := findSeparator(head[:min(len(head), HeadBytes)])
	if lines == nil {
		return nil, ErrNoTable
	}
	l := &Layout{separator: separator, notation: notationOf(lines[usualLine(lines):])}
	l.pattern = lines[usualLine(lines)].pattern
	first := l.firstRow(lines)
	l.FirstLine = lines[first].number
	l.readHeader(lines[:first])
	l.InRows = len(l.pattern) > MostColumns && !l.Headed
	return l, nil
}
