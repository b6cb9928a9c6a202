package flowfile

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/smflow/smflow/internal/config/param"
	"github.com/smflow/smflow/internal/config/spell"
)

// groupFolder is where a library keeps its groups of variables.
const groupFolder = "vars/"

// reference is a name in a file's use.
type reference struct {
	name string
	at   place
}

// addGroups gives d the variables of the groups that it uses. Its own come
// first, and the first of a name wins. The caller holds f.mu, or has f to itself.
func (f *File) addGroups(d *definition) *definition {
	d.groups = map[string][]string{}
	for _, use := range d.uses {
		group, err := f.group(d, use.name)
		var within Faults
		if errors.As(err, &within) {
			d.add(within...)
		} else if err != nil {
			d.addf(use.at, "use", "%v", err)
		}
		if err != nil {
			d.lostGroups = true
			continue
		}
		d.add(group.faults...)
		d.lostGroups = d.lostGroups || group.lostGroups
		d.groupPaths = append(d.groupPaths, group.groupPaths...)
		if group.path != "" && !slices.Contains(d.groupPaths, group.path) {
			d.groupPaths = append(d.groupPaths, group.path)
		}
		maps.Copy(d.groups, group.groups)
		d.groups[use.name] = group.varNames()
		for _, v := range group.vars {
			if !slices.Contains(d.varNames(), v.name) {
				d.vars = append(d.vars, v)
			}
		}
	}
	return d
}

// group reads each group once.
func (f *File) group(user *definition, name string) (*definition, error) {
	path, isPath := user.pathOf(name)
	key := fmt.Sprint("group", isPath, path)
	loaded, ok := f.parts[key]
	if ok {
		return loaded.definition, loaded.err
	}
	// Whatever asks for it before it is whole is a part of it.
	f.parts[key] = loadedPart{err: fmt.Errorf("the group %q uses itself, directly or through others; remove this entry", name)}
	shipped := f.namesIn(groupFolder)
	switch {
	case len(f.parts) > maxBlocks:
		loaded.err = fmt.Errorf("the flowgraph uses more files than the limit of %d; join some", maxBlocks)
	case isPath:
		loaded.definition, loaded.err = readPart(path)
	case slices.Contains(shipped, name):
		loaded.definition, loaded.err = f.readLibrary(groupFolder + name)
	default:
		loaded.err = fmt.Errorf("unknown group %s; %s", param.Brief(param.String(name)), spell.Hint(name, shipped, "shipped groups"))
	}
	if loaded.err == nil && len(loaded.definition.blocks) > 0 {
		loaded.err = fmt.Errorf("%s has blocks, so it is no group of variables; use it as a block's type", name)
	}
	if loaded.err == nil {
		f.addGroups(loaded.definition)
	}
	f.parts[key] = loaded
	return loaded.definition, loaded.err
}

// take replaces a block's take by an assignment for each variable that it
// stands for. Of a group, those are the ones that the block accepts.
func (b *builder) take(s *scope, given []*binding, accepted []string) []*binding {
	i := slices.IndexFunc(given, func(v *binding) bool { return v.name == "take" && v.scope == s })
	if i < 0 || slices.Contains(accepted, "take") {
		return given
	}
	take := given[i]
	list, isList := take.value.(param.List)
	if !isList {
		list = param.List{take.value}
	}
	var taken []*binding
	for _, element := range list {
		name, _ := element.(param.String)
		names, isGroup := s.groups[string(name)]
		switch {
		case isGroup:
			names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !slices.Contains(accepted, name) })
		case s.vars[string(name)] != nil:
			names = []string{string(name)}
		case element != nil && !s.lostGroups:
			known := append(s.varNames(), slices.Sorted(maps.Keys(s.groups))...)
			b.addf(take.at, take.key(), "%s is neither a variable nor a group that this file uses; %s",
				param.Brief(element), spell.Hint(string(name), known, "variables and groups"))
		}
		for _, name := range names {
			// What the block's table says itself overrules what it takes.
			if !slices.ContainsFunc(given, func(v *binding) bool { return v.name == name && v.scope == s }) {
				taken = append(taken, &binding{assignment: assignment{name, param.String("$" + name), take.at}, scope: s, taken: true})
			}
		}
	}
	return slices.Concat(taken, given[:i], given[i+1:])
}

// spelledOut returns the file's text with its groups' variables, and their
// comments, at the end of [vars]. That says the same, and can be edited.
func (d *definition) spelledOut() string {
	var shared strings.Builder
	var previous *document
	for _, v := range d.vars {
		if doc := v.at.doc; doc != d.doc {
			if doc != previous {
				shared.WriteString("\n" + doc.commentAbove(doc.root.byName["vars"].entries[0].at))
			}
			shared.WriteString(doc.source(v.at))
			previous = doc
		}
	}
	table := d.doc.root.byName["vars"]
	switch {
	case shared.Len() == 0:
		return d.doc.text
	case table == nil:
		return d.doc.text + "\n\n[vars]" + shared.String()
	}
	lines := d.doc.lines()
	end := d.doc.line(table.at)
	if end == 0 || !strings.HasPrefix(strings.TrimSpace(lines[end-1]), "[") {
		return d.doc.text // an inline table takes no more lines
	}
	added := shared.String()
	if len(table.entries) > 0 {
		end = d.doc.lastLine(table.entries[len(table.entries)-1].at)
	} else {
		added = added[len("\n"):]
	}
	return strings.Join(lines[:end], "") + added + strings.Join(lines[end:], "")
}
