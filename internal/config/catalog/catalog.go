// Package catalog holds the block types that flowgraph files can name, and
// describes them to people and to editors.
package catalog

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// Type is one kind of block.
type Type struct {
	Name    string
	Summary string
	Details string
	Package string // import path of the Go type
	Params  []param.Field
	Ports   []Port

	block reflect.Type
}

// Port describes one input or output of a type.
type Port struct {
	Name     string
	Help     string
	Item     reflect.Type
	Input    bool
	Optional bool
	Backward bool
}

// New returns a pointer to a block with every parameter at its default.
func (t *Type) New() reflect.Value {
	block := reflect.New(t.block)
	_ = param.SetDefaults(block.Elem()) // they were tried when the type was registered
	return block
}

// Turns reports whether a block of this type needs only an input of one item to
// give an output of another.
func (t *Type) Turns(from, to reflect.Type) bool {
	needed := slices.DeleteFunc(slices.Clone(t.Ports), func(p Port) bool { return p.Optional })
	return len(needed) == 2 &&
		slices.ContainsFunc(needed, func(p Port) bool { return p.Input && p.Item == from }) &&
		slices.ContainsFunc(needed, func(p Port) bool { return !p.Input && p.Item == to })
}

const stockPackages = "github.com/smflow/smflow/blocks/"

var (
	mu sync.RWMutex
	// Both go by folded name. A program's own type hides a stock one, so that a
	// release can add a type without breaking programs that have taken its name.
	stock, own = map[string]*Type{}, map[string]*Type{}

	validName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]*$`)
)

// Add declares a block type.
func Add(name, help string, block reflect.Type, ports []Port) error {
	summary, details, _ := strings.Cut(strings.TrimSpace(help), "\n")
	t := &Type{
		Name: name, Summary: summary, Details: strings.Trim(details, "\n"), Package: block.PkgPath(),
		Params: param.Fields(block), Ports: ports, block: block,
	}
	if !validName.MatchString(name) {
		return fmt.Errorf("block type %q: a name is a letter followed by letters, digits, _ and -", name)
	}
	for _, f := range t.Params {
		if param.Kind(f.Type) == "" || f.Name == "type" || !validName.MatchString(f.Name) {
			return fmt.Errorf("block type %q cannot have a parameter named %q of type %s; use a number, "+
				"a string, a bool or a slice of those, and a plain name other than \"type\"", name, f.Name, f.Type)
		}
	}
	mu.Lock()
	defer mu.Unlock()
	types := own
	if strings.HasPrefix(t.Package, stockPackages) {
		types = stock
	}
	if other, taken := types[spell.Fold(name)]; taken {
		return fmt.Errorf("block type %q is already registered by %s; choose another name", name, other.Package)
	}
	types[spell.Fold(name)] = t
	return nil
}

// Find returns the named type, or nil.
func Find(name string) *Type {
	mu.RLock()
	defer mu.RUnlock()
	return cmp.Or(own[spell.Fold(name)], stock[spell.Fold(name)])
}

// Stock returns the named type among smflow's own, or nil.
func Stock(name string) *Type {
	mu.RLock()
	defer mu.RUnlock()
	return stock[spell.Fold(name)]
}

// All returns every type, by package and then by name.
func All() []*Type {
	mu.RLock()
	defer mu.RUnlock()
	types := maps.Clone(stock)
	maps.Copy(types, own)
	return slices.SortedFunc(maps.Values(types), func(a, b *Type) int {
		return strings.Compare(a.Package+" "+a.Name, b.Package+" "+b.Name)
	})
}

// Names returns the name of every type.
func Names() []string {
	var names []string
	for _, t := range All() {
		names = append(names, t.Name)
	}
	return names
}
