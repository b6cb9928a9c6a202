package graph

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/smflow/smflow/internal/config/param"
)

// NoteParam tells the user, in Setup, that a parameter's value does harm or
// does less than it seems to. The text follows "name = value".
func (e *Env) NoteParam(name, format string, args ...any) {
	_, value := e.node.param(name)
	e.Notef("%s = %s %s", name, param.Brief(param.ValueOf(value)), fmt.Sprintf(format, args...))
}

// Unused declares, in Setup, that a parameter has no effect. Unless it was left
// at its default, the user is told: the text follows "name = value has no
// effect". Where the reason is just another parameter's value, a tag such as
// only:"fading=rician" or only:"taps!=[]" does the same.
func (e *Env) Unused(name, format string, args ...any) {
	field, value := e.node.param(name)
	if !field.IsDefault(value) || e.Chosen(name) {
		e.NoteParam(name, "has no effect %s", fmt.Sprintf(format, args...))
	}
}

// Chosen reports whether the user set a parameter for this run, as with --set.
func (e *Env) Chosen(name string) bool {
	return slices.Contains(e.node.graph.options.Chosen, e.node.name+"."+name)
}

// Derive declares, in Setup, the value that other settings give a parameter, as
// Eb/N0 does the SNR. Results show that value.
func (e *Env) Derive(name string, value float64) {
	if e.derived == nil {
		e.derived = map[string]float64{}
	}
	e.derived[name] = value
}

// Derived returns what a block gave to [Env.Derive], once the graph has been checked.
func (g *Graph) Derived(block, name string) (value float64, ok bool) {
	if n := g.find(block); n != nil {
		value, ok = n.env.derived[name]
	}
	return value, ok
}

func (n *node) param(name string) (param.Field, reflect.Value) {
	for _, f := range n.params() {
		if f.Name == name {
			return f, reflect.Indirect(reflect.ValueOf(n.block)).FieldByIndex(f.Index)
		}
	}
	panic(fmt.Sprintf("block %s has no parameter %q", n.name, name))
}

func (n *node) params() []param.Field {
	v := reflect.Indirect(reflect.ValueOf(n.block))
	if v.Kind() != reflect.Struct {
		return nil
	}
	return param.Fields(v.Type())
}

// noteUnused applies the parameters' only tags.
func (n *node) noteUnused() {
	for _, f := range n.params() {
		for _, condition := range f.Only {
			if other, value := n.param(condition.Param); !condition.Holds(other, value) {
				n.env.Unused(f.Name, "with %s = %s; it applies only if %s",
					other.Name, param.Brief(param.ValueOf(value)), condition)
				break
			}
		}
	}
}
