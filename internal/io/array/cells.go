package array

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/textfile"
)

const maxCellBytes = 4096

// cellReader splits a table into cells. It never holds a line, since a row of
// samples can be all of the file.
type cellReader struct {
	text      *bufio.Reader
	separator byte // a space stands for any run of spaces and tabs
	// keepComments passes on lines that start with # or %, which may name the columns.
	keepComments bool

	// Of the current cell, until the next:
	cell    []byte
	line    int64 // counted from 1
	column  int
	last    bool // in its line
	comment bool

	ended    int64 // lines so far
	previous byte
	err      error
}

func newCellReader(r io.Reader, separator byte) *cellReader {
	return &cellReader{text: textfile.NewReader(r), separator: separator, last: true}
}

// next moves on to the next cell, past empty lines. At the end, err is io.EOF.
func (c *cellReader) next() bool {
	if c.column++; c.last {
		c.column, c.comment = 0, false
	}
	c.cell = c.cell[:0]
	for quoted := false; c.err == nil; {
		b, err := c.text.ReadByte()
		// DOS tools end a file with Ctrl-Z.
		if c.err = err; errors.Is(err, io.EOF) || b == 0x1a {
			b, c.previous = '\n', 0
		}
		atStart, afterReturn := c.column == 0 && len(c.cell) == 0, c.previous == '\r'
		switch c.previous = b; {
		case b == '\n' || b == '\r':
			if c.line = c.ended + 1; !afterReturn {
				c.ended++
			}
			if !atStart {
				c.last = true
				return true
			}
			quoted, c.comment = false, false
		case c.comment && !c.keepComments:
		case atStart && (b == '#' && !c.atErrorCode() || b == '%'):
			c.comment = true
		case b == '"':
			quoted = !quoted
		case !quoted && (b == c.separator || b == '\t' && c.separator == ' '):
			if c.separator != ' ' || len(c.cell) > 0 {
				c.line, c.last = c.ended+1, false
				return true
			}
		case len(c.cell) == maxCellBytes:
			c.err = fmt.Errorf("line %d has a cell of over %d characters, so it is no table of numbers", c.ended+1, maxCellBytes)
		case b != ' ' || len(c.cell) > 0:
			c.cell = append(c.cell, b)
		}
	}
	return false
}

// errorCode follows the # that a spreadsheet shows in place of a number.
var errorCode = regexp.MustCompile(`^(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?)`)

func (c *cellReader) atErrorCode() bool {
	next, _ := c.text.Peek(len("VALUE!"))
	return errorCode.Match(next)
}

// fault is what ended the reading, unless that was the end of the text.
func (c *cellReader) fault() error {
	if errors.Is(c.err, io.EOF) {
		return nil
	}
	return c.err
}

// cellKind is what a cell holds. The letters spell a line's pattern.
type cellKind byte

const (
	emptyCell  cellKind = ' '
	numberCell cellKind = '0'
	textCell   cellKind = 'a'
)

// spellings turns the numbers of NumPy, MATLAB and continental spreadsheets into Go's.
var spellings = strings.NewReplacer("+-", "-", " + ", "+", " - ", "-", "−", "-", "j", "i", "J", "i", " i", "i", "im", "i", ",", ".")

// parseCell reads a real or complex number.
func parseCell(cell []byte) (value complex128, isComplex bool, kind cellKind) {
	if cell = bytes.TrimSpace(cell); len(cell) == 0 {
		return 0, false, emptyCell
	}
	if x, err := strconv.ParseFloat(string(cell), 64); err == nil {
		return complex(x, 0), false, numberCell
	}
	text := spellings.Replace(string(cell))
	value, err := strconv.ParseComplex(text, 128)
	isComplex = strings.HasSuffix(strings.TrimSuffix(text, ")"), "i")
	// Python puts brackets around complex numbers, and accountants around negative ones.
	if err != nil || cell[len(cell)-1] == ',' || cell[0] == '(' && !isComplex {
		return 0, false, textCell
	}
	return value, isComplex, numberCell
}
