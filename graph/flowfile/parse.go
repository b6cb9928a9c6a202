package flowfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// definition is what one flowgraph file says, before any variable is filled in.
type definition struct {
	doc         *document
	path        string // empty for a flowgraph of the library
	description string
	uses        []reference
	vars        []assignment        // its own, then those of its groups
	groups      map[string][]string // the names of each group's variables
	groupPaths  []string
	lostGroups  bool // one could not be read, so there is no telling which variables exist
	blocks      []blockDefinition
	chains      []chain
	inputs      []exposure
	outputs     []exposure
	// lostChains is set when a connection could not be read, so that there is
	// no telling which ports were meant to be connected.
	lostChains bool
	faultList
}

// assignment gives a value to a variable or a parameter.
type assignment struct {
	name  string      // dotted, if it reaches into a part
	value param.Value // nil if it could not be read
	at    place
}

type blockDefinition struct {
	name   string
	at     place
	params []assignment // type is one of them
}

// chain is one element of connect.
type chain struct {
	at   place
	ends []string // block or block.port
}

// exposure is a port that a part shows to the flowgraph that uses it.
type exposure struct {
	name string
	chain
}

var (
	tableKeys = []string{"vars", "blocks", "inputs", "outputs"}
	topKeys   = append([]string{"version", "description", "use", "connect"}, tableKeys...)
)

// validName is spelt out because a regexp of these classes takes longer to
// compile than the rest of the program takes to start.
func validName(name string) bool {
	for i, r := range name {
		mayStart := unicode.IsLetter(r) || unicode.IsNumber(r) || r == '_'
		if mayFollow := unicode.IsMark(r) || r == '-'; !mayStart && (i == 0 || !mayFollow) {
			return false
		}
	}
	return name != "" && utf8.RuneCountInString(name) <= maxNameRunes
}

// parse fails only on a file that cannot be read at all. It keeps other faults
// for Build, which reports them with the rest.
func parse(name, path, text string) (*definition, error) {
	doc, err := readDocument(name, text)
	if err != nil {
		return nil, err
	}
	d := &definition{doc: doc, path: path}
	if err := d.checkVersion(); err != nil {
		return nil, err
	}
	for _, e := range doc.root.entries {
		d.readTop(e)
	}
	if len(d.faults) == 0 && len(d.chains) == 0 && len(d.blocks) > 1 && !d.isPart() {
		d.lostChains = true
		d.addf(doc.root.at, "connect", `is missing; add connect = ["%s -> %s"] above the first table`, d.blocks[0].name, d.blocks[1].name)
	}
	return d, nil
}

func (d *definition) isPart() bool { return len(d.inputs)+len(d.outputs) > 0 }

// isShipped reports whether the definition is from the library.
func (d *definition) isShipped() bool { return d.path == "" }

func (d *definition) varNames() []string {
	return namesOf(d.vars, func(a assignment) string { return a.name })
}

func (d *definition) checkVersion() error {
	e := d.doc.root.byName["version"]
	switch {
	case len(d.doc.root.entries) == 0:
		return Faults{{File: d.doc.name, Problem: "the file is empty; a flowgraph starts with version = 1, then has connect and [blocks.NAME] tables"}}
	case e == nil:
		d.add(Fault{File: d.doc.name, Line: 1, Key: "version", Problem: fmt.Sprintf("is missing; start the file with version = %d", formatVersion)})
		return nil
	}
	var version float64
	if _, err := fmt.Sscanln(fmt.Sprint(e.value), &version); err == nil && version > formatVersion {
		return Faults{e.at.fault("version", "%v is newer than this program, which reads version %d; update smflow", e.value, formatVersion)}
	} else if err != nil || version != formatVersion {
		d.addf(e.at, "version", "is not a known version; write version = %d", formatVersion)
	}
	return nil
}

func (d *definition) readTop(e *entry) {
	key := e.name
	if !slices.Contains(topKeys, key) {
		// Reading on as it was probably meant avoids faults that only echo this one.
		key, _ = spell.Closest(key, topKeys)
		if wantsTable := slices.Contains(tableKeys, key); wantsTable != e.isTable() {
			key = ""
		}
		switch {
		case e.byName["type"] != nil:
			d.addf(e.at, e.name, "is not a key of a flowgraph; to make it a block, write [blocks.%s]", e.name)
			d.readBlock(e)
			return
		case key == "" && !e.isTable():
			d.addf(e.at, e.name, "is not a key of a flowgraph; move it under [vars] or a [blocks.NAME] table")
			d.vars = append(d.vars, d.readAssignment(e.name, e))
		default:
			d.addf(e.at, e.name, "is not a key of a flowgraph; %s", spell.Hint(e.name, topKeys, "keys"))
			key = cmp.Or(key, "vars")
		}
	}
	switch key {
	case "description":
		var ok bool
		if d.description, ok = e.value.(string); !ok {
			d.addf(e.at, key, "is not a string; put it in quotes")
		}
	case "use":
		d.eachString(e, "alphabet", func(name string, at place) { d.uses = append(d.uses, reference{name, at}) })
	case "connect":
		d.readConnect(e)
	case "vars":
		for _, v := range d.table(e, "[vars]") {
			d.checkName(v)
			d.vars = append(d.vars, d.readAssignment(v.name, v))
		}
	case "blocks":
		for _, b := range d.table(e, "[blocks.NAME] for each block") {
			d.readBlock(b)
		}
	case "inputs":
		d.inputs = d.readExposures(e)
	case "outputs":
		d.outputs = d.readExposures(e)
	}
}

// table returns a table's entries. TOML puts a connect written after a table's
// header inside that table, which nobody means.
func (d *definition) table(e *entry, form string) []*entry {
	if !e.isTable() {
		d.addf(e.at, e.at.dotted(), "is not a table; write %s, in single brackets", form)
		d.lostChains = true
	}
	stray := e.byName["connect"]
	if stray == nil || !strings.Contains(fmt.Sprint(stray.value), "->") || stray.isTable() {
		return e.entries
	}
	d.addf(stray.at, "connect", "stands under [%s], so TOML makes it part of that table; move it to the top of the file, above the first table", e.at.dotted())
	d.readConnect(stray)
	return slices.DeleteFunc(slices.Clone(e.entries), func(other *entry) bool { return other == stray })
}

func (d *definition) checkName(e *entry) {
	if !validName(e.name) {
		d.addf(e.at, e.at.dotted(), "%s is not a valid name; use up to %d letters, digits, _ and -", param.Brief(param.String(e.name)), maxNameRunes)
	}
}

func (d *definition) readBlock(e *entry) {
	d.checkName(e)
	block := blockDefinition{name: e.name, at: e.at}
	var read func(prefix string, entries []*entry)
	read = func(prefix string, entries []*entry) {
		for _, p := range entries {
			if len(p.entries) > 0 {
				read(prefix+p.name+".", d.table(p, ""))
			} else {
				block.params = append(block.params, d.readAssignment(prefix+p.name, p))
			}
		}
	}
	read("", d.table(e, "[blocks.NAME] for each block"))
	if !e.isTable() {
		block.params = []assignment{{name: "type", at: e.at}}
	}
	d.blocks = append(d.blocks, block)
}

func (d *definition) readAssignment(name string, e *entry) assignment {
	value, err := valueOf(e.value)
	if err != nil {
		d.addf(e.at, strings.TrimPrefix(e.at.dotted(), "blocks."), "%v", err)
	}
	return assignment{name: name, value: value, at: e.at}
}

func valueOf(decoded any) (param.Value, error) {
	switch v := decoded.(type) {
	case int64:
		return param.Int(v), nil
	case float64:
		return param.Float(v), nil
	case bool:
		return param.Bool(v), nil
	case string:
		return param.String(v), nil
	case []any:
		list := make(param.List, len(v))
		for i, element := range v {
			var err error
			if list[i], err = valueOf(element); err != nil {
				return nil, err
			}
		}
		return list, nil
	case map[string]any, []map[string]any:
		return nil, errors.New("a table is not a value; give a number, a string, a boolean or a list")
	}
	return nil, errors.New("a date or time is not a value; put it in quotes")
}

// eachString visits a string, or each of a list of strings, with its place.
func (d *definition) eachString(e *entry, example string, visit func(text string, at place)) {
	list, isList := e.value.([]any)
	if !isList {
		list = []any{e.value}
	}
	for i, element := range list {
		at := e.at
		text, ok := element.(string)
		if !ok {
			d.lostChains = true
			d.addf(at, at.dotted(), "must hold only strings, such as %q", example)
			return
		}
		if isList {
			at.element = i + 1
		}
		visit(text, at)
	}
}

// arrowLike matches what people write in place of "->".
var arrowLike = regexp.MustCompile(`\s*([-=]*>+|[→|,;])\s*|\s+((-+|to)\s+)?`)

// spellChain returns the chain that text was probably meant to be.
func spellChain(text string) string {
	ends := arrowLike.Split(strings.TrimSpace(text), -1)
	if len(ends) < 2 || slices.Contains(ends, "") || strings.Contains(text, "<") {
		return `"a -> b", or "a.port -> b.port -> c"`
	}
	return param.Brief(param.String(strings.Join(ends, " -> ")))
}

func (d *definition) readConnect(e *entry) {
	d.eachString(e, "source -> sink", func(text string, at place) {
		ends := strings.Split(strings.ReplaceAll(text, "→", "->"), "->")
		for i := range ends {
			ends[i] = strings.TrimSpace(ends[i])
		}
		if len(ends) < 2 || slices.ContainsFunc(ends, func(end string) bool { return end == "" || arrowLike.MatchString(end) }) {
			d.lostChains = true
			d.addf(at, "connect", "%s is not a connection; write %s", param.Brief(param.String(text)), spellChain(text))
			return
		}
		d.chains = append(d.chains, chain{at, ends})
	})
}

func (d *definition) readExposures(table *entry) []exposure {
	var all []exposure
	for _, e := range d.table(table, "["+table.name+"]") {
		d.checkName(e)
		port := exposure{name: e.name, chain: chain{at: e.at}}
		d.eachString(e, "block.port", func(text string, _ place) { port.ends = append(port.ends, strings.TrimSpace(text)) })
		all = append(all, port)
	}
	return all
}
