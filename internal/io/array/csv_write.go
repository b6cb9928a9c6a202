package array

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/io/sample"
)

func writeCSV(w *Writer) error {
	out := bufio.NewWriterSize(w.draft, blockBytes)
	var rows int64
	var sources []io.Reader
	for _, s := range w.spools {
		rows, sources = max(rows, s.rows), append(sources, bufio.NewReaderSize(s.reader(), blockBytes/16))
	}
	fmt.Fprintln(out, w.heading())
	if err := w.writeLines(out, sources, rows); err != nil {
		return err
	}
	return out.Flush()
}

func (w *Writer) heading() string {
	var names []string
	for _, s := range w.spools {
		names = append(names, s.columnNames()...)
	}
	return strings.Join(names, ",")
}

// writeLines gives each row of the arrays a line. Those that end early leave their cells empty.
func (w *Writer) writeLines(out io.Writer, sources []io.Reader, rows int64) error {
	var line, values []byte
	for row := range rows {
		line = line[:0]
		for i, s := range w.spools {
			values = slices.Grow(values[:0], s.rowBytes())[:s.rowBytes()]
			if _, err := io.ReadFull(sources[i], values); err != nil && row < s.rows {
				return err
			}
			for at := 0; at < len(values); at += s.typ.Width {
				if row < s.rows {
					line = appendValue(line, s.typ, values[at:])
				}
				line = append(line, ',')
			}
		}
		line[len(line)-1] = '\n'
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// Flush adds the whole lines so far to a log, in one write, so that a killed run
// leaves none cut short. It does nothing to other files.
func (w *Writer) Flush() error {
	if !w.Log {
		return nil
	}
	rows := int64(math.MaxInt64)
	var sources []io.Reader
	for _, s := range w.spools {
		rows, sources = min(rows, int64(s.unlogged.Len()/s.rowBytes())), append(sources, &s.unlogged)
	}
	if rows == 0 {
		return nil
	}
	var text bytes.Buffer
	if !w.logged {
		if err := w.openLog(); err != nil {
			return err
		}
		fmt.Fprintln(&text, w.heading())
	}
	if err := w.writeLines(&text, sources, rows); err != nil {
		return err
	}
	return w.addToLog(text.Bytes())
}

func (w *Writer) addToLog(lines []byte) error {
	if w.log == nil {
		_, err := w.draft.Write(lines)
		return err
	}
	_, err := w.log.Write(lines)
	return files.WriteError(w.path, err)
}

// openLog empties the file where it is, so that a program which follows it goes on doing so.
func (w *Writer) openLog() (err error) {
	if w.logged = w.draft.InPlace(); w.logged {
		return nil
	}
	if err := w.spareEarlier(); err != nil {
		return err
	}
	if w.log, err = os.OpenFile(w.path, os.O_WRONLY|os.O_CREATE, 0o666); err != nil {
		return files.WriteError(w.path, err)
	}
	if err := files.Lock(w.log); err != nil {
		return err
	}
	w.logged = true
	return files.WriteError(w.path, w.log.Truncate(0))
}

func (w *Writer) closeLog() error {
	if w.log == nil {
		return nil
	}
	return files.WriteError(w.path, w.log.Close())
}

// columnNames spells out every index, as in h_0_1_re.
func (s *spool) columnNames() []string {
	names := []string{s.name}
	split := func(n int, ending func(int) string) {
		var next []string
		for _, name := range names {
			for i := range n {
				next = append(next, name+"_"+ending(i))
			}
		}
		names = next
	}
	for _, axis := range s.row {
		split(axis, strconv.Itoa)
	}
	if s.typ.Complex {
		split(2, func(part int) string { return []string{"re", "im"}[part] })
	}
	return names
}

// appendValue writes the fewest digits that read back as the same number.
func appendValue(line []byte, t sample.Type, value []byte) []byte {
	switch {
	case t.Kind == sample.Float:
		return strconv.AppendFloat(line, t.Value(value), 'g', -1, 8*t.Width)
	case t.Width < 8:
		return strconv.AppendInt(line, int64(t.Value(value)), 10)
	case t.Kind == sample.Signed:
		return strconv.AppendInt(line, int64(le.Uint64(value)), 10)
	}
	return strconv.AppendUint(line, le.Uint64(value), 10)
}
