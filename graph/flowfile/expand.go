package flowfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// builder turns a flowgraph, with the parts that it uses, into a flat list of
// blocks and wires.
type builder struct {
	faultList
	file      *File
	settings  []*binding // the user's, in order
	suggested map[string]*binding

	top           *scope
	exposed       *unit            // the top, as a flowgraph that used it would see it
	named         map[string]*unit // blocks and parts, by their whole names
	instances     []*instance
	wires         []wire
	paths         []string // of the flowgraph files
	units         int
	values        int
	used          map[*binding]bool // those that reach a block
	scopes        []*scope
	declared      map[string]bool // names of variables, in any scope
	applied       map[string]*binding
	unreadPart    bool // so that its variables are unknown
	abandoned     bool // a limit was passed
	unknownBlocks []strayBinding
}

// strayBinding sets a parameter of a block that its scope does not have.
type strayBinding struct {
	*binding
	in          *scope
	block, rest string
}

// unit is what one [blocks.NAME] table became: a block, a part, or neither if
// its type is at fault.
type unit struct {
	name            string
	broken          bool
	inputs, outputs []terminal
	controls        []terminal // live parameters, which a connection may drive
}

func (b *builder) expandTop() {
	var inner []*binding
	for _, s := range b.settings {
		if strings.Contains(s.name, ".") {
			inner = append(inner, s)
			b.applied[s.setting] = s
		}
	}
	b.top = &scope{definition: b.file.top}
	b.exposed = b.expand(b.top, inner)
	exempt(b.exposed)
	b.reportStrays()
}

// expand adds the blocks of a scope. given sets its variables and, by dotted
// names, its blocks' parameters; the last of a name wins.
func (b *builder) expand(s *scope, given []*binding) *unit {
	b.add(s.faults...)
	if len(s.faults) == 0 && len(s.blocks) == 0 {
		b.addf(s.doc.root.at, "blocks", `there are no blocks; add a table such as [blocks.source] with type = "bits"`)
	}
	for _, path := range append([]string{s.path}, s.groupPaths...) {
		if path != "" && !slices.Contains(b.paths, path) {
			b.paths = append(b.paths, path)
		}
	}
	b.scopes, b.unreadPart = append(b.scopes, s), b.unreadPart || s.lostGroups
	s.units = map[string]*unit{}
	passed := b.bindVariables(s, given)
	for _, block := range s.blocks {
		if b.units++; b.units > maxBlocks || b.full() {
			b.refuse("the flowgraph has more blocks than the limit of %d, counting those in its parts; split it", maxBlocks)
			return &unit{broken: true}
		}
		own := make([]*binding, len(block.params))
		for i, a := range block.params {
			own[i] = &binding{assignment: a, scope: s}
		}
		s.units[block.name] = b.expandBlock(s, block, append(own, passed[block.name]...))
		b.named[s.prefix+block.name] = s.units[block.name]
	}
	b.connect(s)
	return b.expose(s)
}

// refuse reports a limit that was passed, and stands in for the faults that
// would follow from stopping there.
func (b *builder) refuse(format string, args ...any) {
	b.addf(b.file.top.doc.root.at, "", format, args...)
	b.unreadPart, b.abandoned = true, true
}

// bindVariables returns what remains of given, by the block that it is for.
func (b *builder) bindVariables(s *scope, given []*binding) map[string][]*binding {
	s.vars = map[string]*binding{}
	for _, a := range s.definition.vars {
		b.declared[a.name] = true
		s.vars[a.name] = &binding{assignment: a, scope: s}
	}
	passed, explicit := map[string][]*binding{}, map[string]bool{}
	for _, v := range given {
		block, rest, dotted := strings.Cut(v.name, ".")
		switch {
		case b.full():
		case dotted && slices.ContainsFunc(s.blocks, func(d blockDefinition) bool { return d.name == block }):
			v.name = rest
			passed[block] = append(passed[block], v)
		case dotted:
			b.unknownBlocks = append(b.unknownBlocks, strayBinding{v, s, block, rest})
		case s.vars[v.name] == nil:
			b.addf(v.at, s.prefix+v.name, "%s has no variable %q; %s", s.doc.name, v.name, spell.Hint(v.name, s.varNames(), "variables"))
		default:
			s.vars[v.name], explicit[v.name] = v, true
		}
	}
	for _, name := range s.varNames() {
		if explicit[name] {
			continue
		}
		if outer := s.inherited(name); outer != nil {
			s.vars[name] = outer
		} else if outside := b.outsideValue(name); outside != nil {
			s.vars[name], b.applied[name] = outside, outside
		}
	}
	for _, name := range s.varNames() {
		b.evaluate(s.vars[name])
	}
	return passed
}

func (b *builder) outsideValue(name string) *binding {
	for _, s := range slices.Backward(b.settings) {
		if s.setting == name {
			return s
		}
	}
	return b.suggested[name]
}

func (b *builder) expandBlock(s *scope, block blockDefinition, given []*binding) *unit {
	name := s.prefix + block.name
	var typed *binding
	given = slices.DeleteFunc(given, func(v *binding) bool {
		if v.name == "type" {
			typed = v
		}
		return v.name == "type"
	})
	if kind, part := b.resolveType(s, block, typed); kind != nil {
		given = b.take(s, given, paramNames(kind))
		if typed.setting != "" {
			given = slices.DeleteFunc(given, func(v *binding) bool { return b.meantForOldType(v, kind) })
		}
		return b.instantiate(s, name, kind, block.at, given)
	} else if part != nil {
		u := b.expand(&scope{definition: part, parent: s, usedAt: block.at, prefix: name + "."}, b.take(s, given, part.varNames()))
		u.present(name, block.at)
		return u
	}
	for _, v := range given {
		b.evaluate(v)
	}
	return &unit{name: name, broken: true}
}

// meantForOldType reports whether a parameter is only there because the file
// gave it to the type that a setting has replaced.
func (b *builder) meantForOldType(v *binding, kind *catalog.Type) bool {
	return !slices.Contains(paramNames(kind), v.name) && b.evaluate(v) && (v.taken || !slices.Contains(b.settings, v.source))
}

// resolveType returns a block type or a part, or neither after a fault.
func (b *builder) resolveType(s *scope, block blockDefinition, typed *binding) (*catalog.Type, *definition) {
	key := s.prefix + block.name + ".type"
	if typed == nil {
		example, ok := spell.Closest(block.name, catalog.Names())
		if !ok {
			example = "NAME"
		}
		b.addf(block.at, key, "is missing; add type = %q (smflow blocks lists the types)", example)
		return nil, nil
	}
	if !b.evaluate(typed) {
		return nil, nil
	}
	b.reach(typed)
	name, ok := param.Text(typed.result)
	if !ok {
		b.blame(typed, s, block.at.child("type"), key, fmt.Errorf("%s is not a string; name a type of block, in quotes", param.Brief(typed.result)))
		return nil, nil
	}
	name = strings.TrimSpace(name)
	if kind := b.findType(name, typed.source.scope); kind != nil {
		typed.source.understood = param.String(kind.Name) // even if a parameter has already read it as plain text
		return kind, nil
	}
	part, err := b.file.part(s.definition, name)
	b.unreadPart = b.unreadPart || err != nil
	var within Faults
	switch {
	case errors.As(err, &within):
		b.add(within...)
		return nil, nil
	case err == nil && part == nil:
		err = b.unknownType(name)
	case err == nil:
		err = s.mayUse(part)
	}
	if err != nil {
		b.blame(typed, s, block.at.child("type"), key, err)
		return nil, nil
	}
	return nil, part
}

// findType returns nil for a name that is no block's. What a shipped flowgraph
// names is smflow's own, even if the program has a type of that name too.
func (b *builder) findType(name string, writtenIn *scope) *catalog.Type {
	if writtenIn != nil && writtenIn.isShipped() {
		if kind := catalog.Stock(name); kind != nil {
			return kind
		}
		if _, isPart := b.file.inLibrary(name); isPart {
			return nil
		}
	}
	return catalog.Find(name)
}

func (b *builder) unknownType(name string) error {
	cure := "smflow blocks lists the types"
	if closest, ok := spell.Closest(name, append(catalog.Names(), b.file.libraryNames()...)); ok {
		cure = fmt.Sprintf("did you mean %q?", closest)
	}
	return fmt.Errorf("unknown block type %s; %s", param.Brief(param.String(name)), cure)
}

func (s *scope) mayUse(part *definition) error {
	names := []string{part.doc.name}
	for outer := s; outer != nil; outer = outer.parent {
		names = slices.Insert(names, 0, outer.doc.name)
		if outer.sameAs(part) {
			return fmt.Errorf("a flowgraph cannot use itself, as in %s; remove this block", strings.Join(names, " -> "))
		}
	}
	if len(names) > maxNesting {
		return fmt.Errorf("flowgraphs use each other more than %d deep; flatten them", maxNesting)
	}
	return nil
}

// blame reports a fault in v's value, once however many parameters take it.
func (b *builder) blame(v *binding, s *scope, fallback place, key string, err error) {
	if v.source.blamed || b.full() {
		return
	}
	v.source.blamed = true
	at := v.faultPlace(s, fallback)
	b.addf(at, key, "%v%s", err, v.origin(at))
}
