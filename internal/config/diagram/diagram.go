// Package diagram writes a flow as Graphviz or Mermaid source.
package diagram

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/config/param"
)

// Diagram is what there is to draw.
type Diagram struct {
	title string
	top   *group
	edges []edge
}

// Ids are made up here, so that users' text appears only in labels.
type (
	group struct {
		id, name string
		nodes    []node
		groups   []*group
	}
	node struct {
		id, name string
		details  []string
	}
	edge struct{ from, to, label string }
)

// Of lays out a flow that was built from file.
func Of(file *flowfile.File, flow *flowfile.Flow) Diagram {
	d := Diagram{title: file.Name(), top: &group{id: "g"}}
	ids := map[string]string{}
	for i, block := range flow.Blocks {
		ids[block.Name] = fmt.Sprint("b", i)
		path := strings.Split(block.Name, ".")
		in := d.top
		for _, part := range path[:len(path)-1] {
			in = in.child(part)
		}
		name := path[len(path)-1]
		in.nodes = append(in.nodes, node{ids[block.Name], name, details(name, block.Type, flow.Graph.Block(block.Name))})
	}
	for _, c := range flow.Graph.Connections() {
		out, outIsFirst := findPort(flow.Graph.Block(c.From), c.FromPort, false)
		_, inIsFirst := findPort(flow.Graph.Block(c.To), c.ToPort, true)
		label := out.Item.Name()
		if !outIsFirst {
			label = c.FromPort + ": " + label
		}
		if !inIsFirst {
			label += " → " + c.ToPort
		}
		d.edges = append(d.edges, edge{ids[c.From], ids[c.To], label})
	}
	return d
}

func (g *group) child(name string) *group {
	i := slices.IndexFunc(g.groups, func(inner *group) bool { return inner.name == name })
	if i < 0 {
		i = len(g.groups)
		g.groups = append(g.groups, &group{id: fmt.Sprint(g.id, "_", i), name: name})
	}
	return g.groups[i]
}

func details(name, kind string, block graph.Block) []string {
	t := catalog.Find(kind)
	if t.New().Type() != reflect.TypeOf(block) {
		t = catalog.Stock(kind)
	}
	var lines []string
	if name != t.Name {
		lines = append(lines, t.Name)
	}
	for _, f := range t.Params {
		if v := param.ValueOf(reflect.ValueOf(block).Elem().FieldByIndex(f.Index)); v.String() != t.Default(f).String() {
			lines = append(lines, f.Name+" = "+param.Brief(v))
		}
	}
	return lines
}

// findPort also reports whether the port is the one that a bare block name means.
func findPort(block graph.Block, name string, input bool) (graph.Port, bool) {
	side := slices.DeleteFunc(graph.Ports(block), func(p graph.Port) bool { return p.Input != input })
	i := slices.IndexFunc(side, func(p graph.Port) bool { return p.Name == name })
	return side[i], i == 0
}
