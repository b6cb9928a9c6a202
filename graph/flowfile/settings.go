package flowfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// Setting overrides a variable, or one parameter of one block.
type Setting struct {
	// Name is a variable's, or block.param. A block within a part has the part's
	// name in front, as in rx.sync.training.
	Name string
	// Value is a TOML value or a bare word, as typed on a command line.
	Value string
	// Source names the setting in messages. The default is "--set".
	Source string
}

// Suggester is a block that knows values for a flowgraph's variables, as a
// source does whose recording says how it was made. A suggestion takes the
// place of the value in [vars], and gives way to a [Setting].
type Suggester interface {
	// SuggestVars is called once the block has its parameters, before Setup.
	// source says where the values come from; they are written as
	// [Setting.Value] is. Names that the flowgraph lacks are ignored.
	SuggestVars() (source string, vars map[string]string)
}

func literal(name, value, source string) *binding {
	return &binding{setting: name, assignment: assignment{name: name, value: param.Word(value), at: place{outside: source}}}
}

func (s Setting) binding() *binding {
	const mostShown = 80
	return literal(s.Name, s.Value, fmt.Sprintf("%s %.*s", cmp.Or(s.Source, "--set"), mostShown, s.Name+"="+s.Value))
}

// suggestions asks the blocks. Where two disagree, the first wins.
func (b *builder) suggestions() map[string]*binding {
	all := map[string]*binding{}
	for _, block := range b.instances {
		if suggester, ok := block.block.(Suggester); ok && !block.suspect {
			source, vars := suggester.SuggestVars()
			for name, value := range vars {
				if all[name] == nil && b.declared[name] {
					all[name] = literal(name, value, source)
				}
			}
		}
	}
	return all
}

// reportStrays reports what was set but does not exist. It waits until every
// part is known, for the sake of its hints.
func (b *builder) reportStrays() {
	for _, v := range b.unknownBlocks {
		if b.full() {
			return
		}
		name := v.in.prefix + v.block + "." + v.rest
		cure := b.endingIn(v.block + "." + v.rest)
		if cure == "" {
			cure = spell.Hint(v.block, v.in.blockNames(), "blocks")
		}
		b.addf(v.at, name, "unknown block %q; %s", v.in.prefix+v.block, cure)
	}
	for _, s := range b.settings {
		switch {
		case b.applied[s.setting] != nil || b.full():
		case b.declared[s.setting]:
			b.addf(s.at, "", "has no effect, since each part with this variable is given a value of its own; set PART.%s", s.setting)
		case !b.unreadPart:
			variables := slices.Sorted(maps.Keys(b.declared))
			b.addf(s.at, "", "unknown variable %q; %s", s.setting, cmp.Or(b.endingIn(s.setting), spell.Hint(s.setting, variables, "variables")))
		}
	}
}

// endingIn suggests the parameters whose whole names end in suffix.
func (b *builder) endingIn(suffix string) string {
	const mostListed = 4
	var found []string
	for _, block := range b.instances {
		for _, f := range block.kind.Params {
			if name := block.name + "." + f.Name; strings.HasSuffix(name, "."+suffix) && len(found) < mostListed {
				found = append(found, fmt.Sprintf("%q", name))
			}
		}
	}
	if found == nil {
		return ""
	}
	return "did you mean " + strings.Join(found, " or ") + "?"
}

// chosen lists the parameters that take their values from the user's settings.
func (b *builder) chosen() []string {
	var names []string
	for _, block := range b.instances {
		for name, v := range block.given {
			if slices.Contains(b.settings, v.source) {
				names = append(names, block.name+"."+name)
			}
		}
	}
	return names
}

// remarks lists what is allowed but may not be what the user wants.
func (b *builder) remarks() []string {
	var remarks []string
	for _, name := range slices.Sorted(maps.Keys(b.applied)) {
		v, suggestion := b.applied[name], b.suggested[name]
		switch {
		case v == suggestion || strings.Contains(name, "."):
		case !b.used[v]:
			remarks = append(remarks, fmt.Sprintf("%s changes nothing: no block uses $%s", v.at, name))
		case suggestion != nil && fmt.Sprint(suggestion.value.Plain()) != fmt.Sprint(v.plain()):
			remarks = append(remarks, fmt.Sprintf("%s overrides %s = %s from %s", v.at, name, param.Brief(suggestion.value), suggestion.at))
		}
	}
	for _, s := range b.scopes {
		if remark := b.idleVariables(s); remark != "" && !slices.Contains(remarks, remark) {
			remarks = append(remarks, remark)
		}
	}
	return remarks
}

// idleVariables remarks on the variables in a user's file that no block takes.
// Results would show their values as if they had counted.
func (b *builder) idleVariables(s *scope) string {
	var idle []assignment
	for _, v := range s.definition.vars {
		if bound := s.vars[v.name]; !s.isShipped() && v.at.doc == s.doc && !b.used[bound] && !slices.Contains(b.settings, bound) {
			idle = append(idle, v)
		}
	}
	if idle == nil {
		return ""
	}
	names, first := strings.Join(namesOf(idle, func(a assignment) string { return a.name }), ", "), idle[0]
	problem := "the variable %s changes nothing, since no block takes it; give it to a block, as in %s = %q, or remove it"
	if len(idle) > 1 {
		problem = "the variables %s change nothing, since no block takes them; give each to a block, as in %s = %q, or remove it"
	}
	return first.at.fault("", problem, names, first.name, "$"+first.name).Error()
}
