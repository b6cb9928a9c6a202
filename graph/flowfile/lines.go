package flowfile

import (
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// lines returns the document's lines, each with its end.
func (d *document) lines() []string {
	return slices.Collect(strings.Lines(strings.TrimSuffix(d.text, "\n") + "\n"))
}

// lastLine returns the line on which the value at p ends.
func (d *document) lastLine(p place) int {
	lines, first := d.lines(), d.line(p)
	for last := first; last < min(len(lines), first+maxValueLines); last++ {
		if _, err := toml.Decode(strings.Join(lines[first-1:last], ""), new(map[string]toml.Primitive)); err == nil {
			return last
		}
	}
	return min(len(lines), first+maxValueLines)
}

// source returns the lines that give the key at p its value.
func (d *document) source(p place) string {
	return strings.Join(d.lines()[d.line(p)-1:d.lastLine(p)], "")
}

// commentAbove returns the lines of comment that stand just above p.
func (d *document) commentAbove(p place) string {
	lines := d.lines()[:d.line(p)-1]
	first := len(lines)
	for first > 0 && strings.HasPrefix(lines[first-1], "#") {
		first--
	}
	return strings.Join(lines[first:], "")
}
