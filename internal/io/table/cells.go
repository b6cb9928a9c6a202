package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/smflow/smflow/internal/io/textfile"
)

const maxCellBytes = 1 << 20

// Cells splits a table into cells. It never holds a line, since a row of
// samples can be all of the file.
type Cells struct {
	// These describe the current cell, until the next.
	Text   []byte
	Line   int64 // counted from 1
	Column int
	Last   bool // in its line

	text      *bufio.Reader
	separator byte // a space stands for any run of spaces and tabs
	// keepComments passes on lines that start with # or %, which may name the columns.
	keepComments bool
	comment      bool

	ended    int64 // lines so far
	previous byte
	err      error
}

func newCells(r io.Reader, separator byte) *Cells {
	return &Cells{text: textfile.NewReader(r), separator: separator, Last: true}
}

// Next moves on to the next cell, past empty lines and comments.
func (c *Cells) Next() bool {
	if c.Column++; c.Last {
		c.Column, c.comment = 0, false
	}
	c.Text = c.Text[:0]
	for c.err == nil {
		b, err := c.text.ReadByte()
		// DOS tools end a file with Ctrl-Z.
		if c.err = err; err != nil || b == 0x1a {
			b, c.previous = '\n', 0
		}
		atStart, afterReturn := c.Column == 0 && len(c.Text) == 0, c.previous == '\r'
		switch c.previous = b; {
		case b == '\n' || b == '\r':
			if c.Line = c.ended + 1; !afterReturn || b == '\r' {
				c.ended++
			}
			if !atStart {
				c.Last = true
				return true
			}
			c.comment = false
		case c.comment && !c.keepComments:
		case atStart && (b == '#' && !c.atErrorCode() || b == '%'):
			c.comment = true
		case b == '"' && len(c.Text) == 0 && !c.comment:
			c.readQuoted()
		case b == c.separator || b == '\t' && c.separator == ' ':
			if c.separator != ' ' || len(c.Text) > 0 {
				c.Line, c.Last = c.ended+1, false
				return true
			}
		case b != ' ' || len(c.Text) > 0:
			c.add(b)
		}
	}
	return false
}

func (c *Cells) add(b byte) {
	if c.Text = append(c.Text, b); len(c.Text) > maxCellBytes {
		c.err = fmt.Errorf("line %d has a cell of over %d characters, so it is no table of numbers", c.ended+1, maxCellBytes)
	}
}

// readQuoted reads up to the closing quote. Two quotes stand for one.
func (c *Cells) readQuoted() {
	for opened := c.ended + 1; c.err == nil; {
		b, err := c.text.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			c.err = fmt.Errorf("line %d opens a quote that is never closed; close it, or remove it", opened)
		case err != nil:
			c.err = err
		case b == '\n':
			c.ended++
		case b == '"':
			if next, _ := c.text.Peek(1); string(next) != `"` {
				return
			}
			_, _ = c.text.Discard(1)
		}
		c.add(b)
	}
}

// errorCode follows the # that a spreadsheet shows in place of a number.
var errorCode = regexp.MustCompile(`^(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?)`)

func (c *Cells) atErrorCode() bool {
	next, _ := c.text.Peek(len("VALUE!"))
	return errorCode.Match(next)
}

// Err is what ended the reading, unless that was the end of the text.
func (c *Cells) Err() error {
	if errors.Is(c.err, io.EOF) {
		return nil
	}
	return c.err
}
