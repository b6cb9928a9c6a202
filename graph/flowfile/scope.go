package flowfile

import (
	"fmt"
	"strings"

	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// scope is one use of a flowgraph file: the top one, or a part within another.
type scope struct {
	*definition
	parent *scope
	usedAt place  // the table in parent that uses it
	prefix string // of the names of its blocks, such as "rx."
	vars   map[string]*binding
	units  map[string]*unit
}

// binding is an assignment together with what is needed to evaluate it.
type binding struct {
	assignment
	scope   *scope // in which its variables are looked up; nil if it is literal
	setting string // its whole name, if it comes from outside the files
	taken   bool   // it stands for an entry of a block's take

	state  evaluation
	result param.Value // nil after a fault
	size   int         // values in result
	source *binding    // where the result was written, at the end of any "$name"
	uses   []*binding  // the variables that it refers to
	// understood is the result as the first parameter to take it read it.
	understood param.Value
	blamed     bool // a fault in the result has been reported
}

type evaluation int

const (
	pending evaluation = iota
	underway
	done
)

// inherited returns the variable of that name in the nearest flowgraph around s.
func (s *scope) inherited(name string) *binding {
	for outer := s.parent; outer != nil; outer = outer.parent {
		if v := outer.vars[name]; v != nil {
			return v
		}
	}
	return nil
}

// shown moves a place within a shipped part to where that part is used, which
// is a line that the user can change.
func (s *scope) shown(at place) place {
	for ; s != nil && s.parent != nil; s = s.parent {
		if s.isShipped() && at.doc == s.doc {
			at = s.usedAt
		}
	}
	return at
}

// evaluate fills in a binding's variables, and reports whether it has a value.
func (b *builder) evaluate(v *binding) bool {
	switch v.state {
	case underway:
		b.addf(v.at, v.key(), "refers to itself, directly or through other variables; give one of them a value")
	case pending:
		v.state, v.source = underway, v
		if v.value != nil {
			v.result, v.size = b.substitute(v, v.value, true)
		}
		if v.size > maxListValues {
			b.addf(v.at, v.key(), "has more values than the limit of %d; shorten it", maxListValues)
			v.result, v.size = nil, 0
		}
		v.state = done
	}
	return v.result != nil
}

// substitute returns nil after a fault. Each list counts as a value, so that
// size also bounds depth.
func (b *builder) substitute(v *binding, value param.Value, whole bool) (result param.Value, size int) {
	if text, ok := param.Expression(value); ok {
		return b.calculate(v, text), 1
	}
	switch value := value.(type) {
	case param.List:
		list, sound := make(param.List, len(value)), true
		for i := 0; i < len(value) && size <= maxListValues; i++ {
			element, n := b.substitute(v, value[i], false)
			list[i], size, sound = element, size+n, sound && element != nil
		}
		if !sound {
			return nil, 0
		}
		return list, size + 1
	case param.String:
		name, isVariable := strings.CutPrefix(string(value), "$")
		if !isVariable || v.scope == nil {
			break
		}
		if strings.HasPrefix(name, "$") {
			return param.String(name), 1
		}
		target := b.lookUp(v, name)
		if target == nil || !b.evaluate(target) {
			return nil, 0
		}
		if whole {
			v.source = target.source
		}
		return target.result, target.size
	}
	return value, 1
}

func (b *builder) lookUp(user *binding, name string) *binding {
	target := user.scope.vars[name]
	switch {
	case target != nil:
		user.uses = append(user.uses, target)
	case b.full() || user.scope.lostGroups:
	case !validName(name):
		b.addf(user.at, user.key(), `%s is not a variable; write "$name" or "$(name + 1)" as the whole value, or start with $$ for a plain $`,
			param.Brief(param.String("$"+name)))
	default:
		cure := "add it to [vars]"
		if closest, ok := spell.Closest(name, user.scope.varNames()); ok {
			cure = fmt.Sprintf("did you mean %q?", "$"+closest)
		}
		b.addf(user.at, user.key(), "unknown variable %q; %s", "$"+name, cure)
	}
	return target
}

// reach records that a block takes v, and so the variables that v is made of.
func (b *builder) reach(v *binding) {
	if !b.used[v] {
		b.used[v] = true
		for _, variable := range v.uses {
			b.reach(variable)
		}
	}
}

// faultPlace returns the place to show for a fault in the value of a parameter
// of a block in s. Within a shipped part, that is where the user wrote the value.
func (v *binding) faultPlace(s *scope, fallback place) place {
	at := v.at
	if at.doc == nil {
		at = fallback
	}
	if from := v.source; s.shown(at).doc != at.doc && from.scope != nil && !from.scope.isShipped() && from.at.doc == from.scope.doc {
		return from.at
	}
	return s.shown(at)
}

func (v *binding) key() string { return strings.TrimPrefix(v.at.dotted(), "blocks.") }

// origin is what to add to a fault in v's value, if that was written elsewhere.
func (v *binding) origin(reportedAt place) string {
	if from := v.source.at; from.doc != reportedAt.doc || from.dotted() != reportedAt.dotted() {
		return fmt.Sprintf(" (the value is from %s)", from)
	}
	return ""
}

// understand records how a parameter read v, so that results show 12e6 as an
// integer, ED_ML as ed-ml, and a,b as a list.
func (v *binding) understand(as param.Value) {
	if v.source.understood != nil {
		return
	}
	if list, ok := as.(param.List); ok && len(list) == 1 {
		if _, wasList := v.result.Plain().([]any); !wasList {
			as = list[0]
		}
	}
	v.source.understood = as
}

func (v *binding) plain() any {
	if v.source.understood != nil {
		return v.source.understood.Plain()
	}
	return v.result.Plain()
}
