package table

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Kind is what a cell holds. The letters spell a line's pattern.
type Kind byte

// The kinds of cell.
const (
	Empty  Kind = ' '
	Number Kind = '0'
	Text   Kind = 'a'
)

// notation is a table's decimal mark, or 0 if its numbers do not show which it has.
type notation byte

var (
	withMark = regexp.MustCompile(`^[-+]?\d*([.,])\d+([eE][-+]?\d+)?\s?%?$`)
	// ambiguous numbers could have three decimals, or be whole and in groups of three.
	ambiguous = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	grouped   = map[notation]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([, '\x{a0}\x{202f}\x{2019}]\d{3})+(\.\d*)?$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([. '\x{a0}\x{202f}\x{2019}]\d{3})+(,\d*)?$`),
	}
	// spellings turns the numbers of NumPy, MATLAB and continental spreadsheets into Go's.
	spellings = strings.NewReplacer("+-", "-", " + ", "+", " - ", "-", "−", "-", "j", "i", "J", "i", " i", "i", "im", "i", ",", ".")
)

// notationOf finds the decimal mark that nearly all numbers of some lines have.
func notationOf(lines []line) notation {
	const enough, clearMajority = 500, 4
	marks := map[string]int{}
	for _, l := range lines {
		for _, cell := range l.cells {
			if marks["."]+marks[","] == enough {
				break
			} else if m := withMark.FindStringSubmatch(cell); m != nil && !ambiguous.MatchString(cell) {
				marks[m[1]]++
			}
		}
	}
	switch {
	case marks["."] > clearMajority*marks[","]:
		return '.'
	case marks[","] > clearMajority*marks["."]:
		return ','
	}
	return 0
}

// Parse reads a real or complex number. It may have groups of thousands, or a per cent sign.
func (n notation) Parse(cell []byte) (value complex128, isComplex bool, kind Kind) {
	if cell = bytes.TrimSpace(cell); len(cell) == 0 {
		return 0, false, Empty
	}
	if x, ok := n.parsePlain(cell); ok {
		return complex(x, 0), false, Number
	}
	text := string(cell)
	if slices.Max(cell) >= utf8.RuneSelf {
		text = width.Narrow.String(text)
	}
	text, percent := strings.CutSuffix(text, "%")
	text = spellings.Replace(n.ungroup(strings.TrimSpace(text)))
	value, err := strconv.ParseComplex(text, 128)
	isComplex = strings.HasSuffix(strings.TrimSuffix(text, ")"), "i")
	// Python puts brackets around complex numbers, and accountants around negative ones.
	if err != nil || cell[len(cell)-1] == ',' || cell[0] == '(' && !isComplex {
		return 0, false, Text
	}
	if percent {
		value = complex(real(value)/100, imag(value)/100)
	}
	return value, isComplex, Number
}

// parsePlain is the quick way for a number that needs no respelling but its decimal mark.
func (n notation) parsePlain(cell []byte) (float64, bool) {
	if n == ',' {
		if cell[len(cell)-1] == ',' || bytes.IndexByte(cell, '.') >= 0 {
			return 0, false
		}
		cell = bytes.Replace(cell, []byte(","), []byte("."), 1)
	}
	x, err := strconv.ParseFloat(string(cell), 64)
	return x, err == nil
}

// ParseIn is Parse for a column in some unit. It returns the number in that
// unit, so that 5% under the heading "BER (%)" is scaled only once.
func (n notation) ParseIn(cell []byte, unit Unit) (value complex128, isComplex bool, kind Kind) {
	if unit.Quantity == Ratio && unit.Matters() {
		cell = bytes.TrimRight(cell, "% ")
	}
	return n.Parse(cell)
}

// ungroup takes the marks between thousands out of a number.
func (n notation) ungroup(text string) string {
	isGroupMark := func(r rune) bool { return r != rune(n) && (r == '.' || r == ',' || r == ' ' || r == '\'' || r > '~') }
	if n == 0 || !strings.ContainsFunc(text, isGroupMark) || !grouped[n].MatchString(text) {
		return text
	}
	return strings.Join(strings.FieldsFunc(text, isGroupMark), "")
}

// IsMissing knows how R, MATLAB, spreadsheets and people write an empty cell.
func IsMissing(cell string) bool {
	return slices.Contains([]string{"", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "-", "–"}, strings.ToLower(cell))
}
