// Package catalog holds the block types that flowgraph files can name, and
// describes them to people and to editors.
package catalog

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/smflow/smflow/graph"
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
	Ports   []graph.Port
	New     func() graph.Block // with every parameter at its default
}

var (
	mu    sync.RWMutex
	types = map[string]*Type{} // by folded name

	validName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]*$`)
)

// Add declares a block type.
func Add(name, help string, newBlock func() graph.Block) error {
	sample := newBlock()
	goType := reflect.TypeOf(sample).Elem()
	summary, details, _ := strings.Cut(strings.TrimSpace(help), "\n")
	t := &Type{
		Name: name, Summary: summary, Details: strings.Trim(details, "\n"), Package: goType.PkgPath(),
		Params: param.Fields(goType), Ports: graph.Ports(sample), New: newBlock,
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
	return types[spell.Fold(name)]
}

// All returns every type, by package and then by name.
func All() []*Type {
	mu.RLock()
	defer mu.RUnlock()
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
