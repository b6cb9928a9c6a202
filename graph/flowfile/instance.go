package flowfile

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// instance is one block of the finished graph.
type instance struct {
	name   string
	scope  *scope // nil for a sink from outside the files
	at     place
	kind   *catalog.Type
	block  graph.Block
	given  map[string]*binding // by parameter
	values param.List          // of every parameter, before Setup could change any
	ports  []*socket
	// suspect is set when the block is not as its author meant it, so that
	// whatever its Setup has to say may be an echo of a fault already reported.
	suspect bool
	idle    bool // see [Idler]
}

func paramNames(kind *catalog.Type) []string {
	return namesOf(kind.Params, func(f param.Field) string { return f.Name })
}

func (b *builder) instantiate(s *scope, name string, kind *catalog.Type, at place, given []*binding) *unit {
	block := &instance{name: name, scope: s, at: at, kind: kind, block: kind.New().Interface().(graph.Block), given: map[string]*binding{}}
	b.instances = append(b.instances, block)
	names := paramNames(kind)
	misspelt := map[string]bool{}
	for _, v := range given {
		if slices.Contains(names, v.name) {
			block.given[v.name] = v
		} else if block.suspect = true; !b.full() {
			meant, _ := spell.Closest(v.name, names)
			misspelt[meant] = true
			b.addf(s.shown(v.at), name+"."+v.name, "%s has no parameter %q; %s", kind.Name, v.name, spell.Hint(v.name, names, "parameters"))
		}
	}
	fields := reflect.ValueOf(block.block).Elem()
	for _, f := range kind.Params {
		field := fields.FieldByIndex(f.Index)
		if v := block.given[f.Name]; v != nil {
			block.suspect = !b.assign(block, f, field, v) || block.suspect
		} else if f.Required {
			if block.suspect = true; !misspelt[f.Name] {
				b.addf(s.shown(at), name+"."+f.Name, "is required; set it (%s)", f.Help)
			}
		}
		block.values = append(block.values, param.ValueOf(field))
	}
	if idler, ok := block.block.(Idler); ok && !block.suspect {
		block.idle = idler.Idle()
	}
	u := &unit{name: name}
	for _, p := range kind.Ports {
		s := &socket{Port: graph.Port(p), block: block, shownAs: name + "." + p.Name, at: at}
		block.ports = append(block.ports, s)
		side := u.side(p.Input)
		*side = append(*side, terminal{p.Name, []*socket{s}})
	}
	for _, f := range kind.Params {
		if f.Drivable() {
			p := graph.Port{Name: f.Name, Item: reflect.TypeFor[float64](), Input: true, Optional: true, Backward: true}
			u.controls = append(u.controls, terminal{f.Name, []*socket{{Port: p, block: block, shownAs: name + "." + f.Name, at: at}}})
		}
	}
	return u
}

// assign reports whether the parameter got a sound value.
func (b *builder) assign(block *instance, f param.Field, field reflect.Value, v *binding) bool {
	if !b.evaluate(v) {
		return false
	}
	b.reach(v)
	if b.values += v.size; b.values > maxTotalValues {
		b.refuse("the parameters hold more values than the limit of %d; shorten their lists", maxTotalValues)
		return false
	}
	err := f.Assign(field, v.result)
	if err == nil {
		expandHome(field)
		err = f.Check(field)
	}
	if err != nil {
		b.blame(v, block.scope, block.at.child(f.Name), block.name+"."+f.Name, v.explain(err, field.Kind() == reflect.Slice))
		return false
	}
	v.understand(param.ValueOf(field))
	return true
}

// severalValues matches what only --over takes: 0:5:20 or 0,10,20.
var severalValues = regexp.MustCompile(`^[-+.\deE]+([:,][-+.\deE]+)+$`)

// explain adds the likely cause to a fault in v's value.
func (v *binding) explain(err error, list bool) error {
	if text, ok := v.value.(param.String); ok && v.scope != nil && v.scope.vars[string(text)] != nil {
		return fmt.Errorf("%w (for the variable, write %q)", err, "$"+string(text))
	}
	text, _ := param.Text(v.result)
	if text = strings.ReplaceAll(strings.Trim(text, "[]"), ", ", ","); v.source.setting != "" && !list && severalValues.MatchString(text) {
		return fmt.Errorf("%s is not one value; to try several, write smflow sweep FLOW --over %s=%s", text, v.source.setting, text)
	}
	if blank := v.result.String(); v.source != v && v.source.setting == "" && (blank == `""` || blank == "[]") {
		return fmt.Errorf("%w, as with --set %s=VALUE", err, v.source.name)
	}
	return err
}
