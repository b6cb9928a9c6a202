package array

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/sample"
)

// writeCSV gives each row of the arrays a line. Those that end early leave their cells empty.
func writeCSV(w *Writer) error {
	out := bufio.NewWriterSize(w.draft, blockBytes)
	var names []string
	var rows int64
	sources, values := make([]*bufio.Reader, len(w.spools)), make([][]byte, len(w.spools))
	for i, s := range w.spools {
		names, rows = append(names, s.columnNames()...), max(rows, s.rows)
		sources[i], values[i] = bufio.NewReaderSize(s.reader(), blockBytes/16), make([]byte, s.rowBytes())
	}
	fmt.Fprintln(out, strings.Join(names, ","))
	var line []byte
	for row := range rows {
		line = line[:0]
		for i, s := range w.spools {
			if _, err := io.ReadFull(sources[i], values[i]); err != nil && row < s.rows {
				return err
			}
			for at := 0; at < len(values[i]); at += s.typ.Width {
				if row < s.rows {
					line = appendValue(line, s.typ, values[i][at:])
				}
				line = append(line, ',')
			}
		}
		line[len(line)-1] = '\n'
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return out.Flush()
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
