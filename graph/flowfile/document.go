package flowfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/BurntSushi/toml"
)

// document is a TOML file that remembers the order and the lines of its keys.
type document struct {
	name string
	text string
	root *entry

	mu      sync.Mutex // the decoder keeps state while it looks up a position
	meta    toml.MetaData
	tables  map[string]map[string]toml.Primitive // by dotted key
	strings []int                                // offset at which each string ends
}

// entry is a key with its value or, for a table, its own entries in order.
type entry struct {
	at      place
	name    string
	value   any
	entries []*entry
	byName  map[string]*entry // nil unless the entry is a table
}

func (e *entry) isTable() bool { return e.byName != nil }

var stringOrComment = regexp.MustCompile(`"""(?s:\\.|[^\\])*?"{3,5}|'''(?s:.)*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*`)

// readDocument parses UTF-8 text. Its error is [Faults].
func readDocument(name, text string) (*document, error) {
	d := &document{name: name, text: text, tables: map[string]map[string]toml.Primitive{}}
	if at, problem := d.survey(); problem != "" {
		return nil, Faults{{File: name, Line: d.lineAt(at), Problem: problem}}
	}
	var top map[string]toml.Primitive
	var err error
	if d.meta, err = toml.Decode(text, &top); err != nil {
		return nil, Faults{d.syntaxFault(err)}
	}
	d.tables[""] = top
	values := map[string]any{}
	for key, primitive := range top {
		var value any
		if err := d.meta.PrimitiveDecode(primitive, &value); err != nil {
			return nil, Faults{d.syntaxFault(err)}
		}
		values[key] = value
	}
	d.root = &entry{at: place{doc: d}, value: values, byName: map[string]*entry{}}
	for _, key := range d.meta.Keys() {
		d.root.insert(key)
	}
	return d, nil
}

func (e *entry) insert(key toml.Key) {
	for _, name := range key {
		table, _ := e.value.(map[string]any)
		value, ok := table[name]
		if !ok {
			return // within a list of tables, which no flowgraph has
		}
		if e.byName[name] == nil {
			child := &entry{at: e.at.child(name), name: name, value: value}
			if _, ok := value.(map[string]any); ok {
				child.byName = map[string]*entry{}
			}
			e.byName[name], e.entries = child, append(e.entries, child)
		}
		e = e.byName[name]
	}
}

// survey notes where the strings are, and refuses the shapes on which the
// TOML parser would spend time or stack out of all proportion.
func (d *document) survey() (offset int, problem string) {
	skipped := stringOrComment.FindAllStringIndex(d.text, -1)
	depth, dots, keys, runStart, inValue := 0, 0, 0, 0, false
	for at := 0; at < len(d.text); at++ {
		if len(skipped) > 0 && at == skipped[0][0] {
			if d.text[at] != '#' {
				d.strings = append(d.strings, skipped[0][1])
			}
			at, skipped = skipped[0][1]-1, skipped[1:]
			continue
		}
		c := d.text[at]
		switch c {
		case '[', '{':
			depth++
		case ']', '}':
			depth = max(0, depth-1)
		case '.':
			dots++
		}
		inValue = c == '=' || inValue && (c != '\n' || depth > 0)
		if c == '=' || c == ']' && !inValue {
			if keys++; at-runStart > maxKeyBytes {
				return at, fmt.Sprintf("this key is longer than the limit of %d bytes; shorten it", maxKeyBytes)
			}
		}
		switch {
		case depth > maxNesting || dots > maxNesting:
			return at, fmt.Sprintf("lists, tables or keys nest more than %d deep; flatten them, or close a bracket left open", maxNesting)
		case keys > maxKeys:
			return at, fmt.Sprintf("the file has more keys than the limit of %d; split it", maxKeys)
		case strings.IndexByte("[]{},=\n", c) >= 0:
			dots, runStart = 0, at+1
		}
	}
	return 0, ""
}

func (d *document) lineAt(offset int) int {
	return 1 + strings.Count(d.text[:min(max(offset, 0), len(d.text))], "\n")
}

func (d *document) syntaxFault(err error) Fault {
	var syntax toml.ParseError
	if !errors.As(err, &syntax) {
		return Fault{File: d.name, Problem: err.Error()}
	}
	lines := strings.Split(d.text, "\n")
	line := min(d.lineAt(syntax.Position.Start), len(lines))
	return Fault{File: d.name, Line: line, Key: syntax.LastKey,
		Problem: "not valid TOML: " + strings.TrimSuffix(syntax.Message, ".") + "; " + syntaxCure(syntax.Message, lines[line-1])}
}

var bareValue = regexp.MustCompile(`=\s*\[?\s*[A-Za-z$/~]`)

func syntaxCure(message, line string) string {
	line, _, _ = strings.Cut(line, "#")
	switch {
	case strings.HasPrefix(line, "```"):
		return "remove the lines of backticks, which are Markdown"
	case strings.ContainsAny(line, "“”‘’"):
		return `replace the typographic quotes with plain ones (")`
	case strings.ContainsAny(line, "\u00a0\u2212"):
		return "this line has a no-break space or a typographic minus sign: type it again"
	case strings.Contains(message, "already"):
		return "remove or rename one of the two"
	case strings.Contains(line, `\`):
		return `put a path with backslashes in single quotes, as in 'C:\data\a.cf32'`
	case bareValue.MatchString(line):
		return `put text and variables in quotes, as in type = "mapper" and nt = "$nt"`
	}
	return "look for a missing quote, comma or bracket here or just before"
}

// line returns where p was written, or 0.
func (d *document) line(p place) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	e := d.root
	for _, name := range p.key {
		if e.byName[name] == nil {
			break
		}
		e = e.byName[name]
	}
	if e == d.root {
		return 0
	}
	at := d.position(e.at.key)
	// A table that is only implied by a dotted key has no position of its own.
	for at.Line == 0 && len(e.entries) > 0 {
		e = e.entries[0]
		at = d.position(e.at.key)
	}
	if first, _ := slices.BinarySearch(d.strings, at.Start); p.element > 0 && first+p.element <= len(d.strings) {
		return d.lineAt(d.strings[first+p.element-1])
	}
	if at.Line == 0 {
		return 0
	}
	return d.lineAt(at.Start)
}

// position gets a key's position in the only way that the library offers: as
// part of an error in decoding it.
func (d *document) position(key toml.Key) toml.Position {
	table := d.tables[""]
	for i := 1; i < len(key); i++ {
		inner, ok := d.tables[key[:i].String()]
		if !ok {
			if d.meta.PrimitiveDecode(table[key[i-1]], &inner) != nil {
				return toml.Position{}
			}
			d.tables[key[:i].String()] = inner
		}
		table = inner
	}
	var found toml.ParseError
	errors.As(d.meta.PrimitiveDecode(table[key[len(key)-1]], &refuser{}), &found)
	return found.Position
}

type refuser struct{}

func (*refuser) UnmarshalTOML(any) error { return errors.ErrUnsupported }
