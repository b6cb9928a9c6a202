package diagram

import (
	"fmt"
	"html"
	"strings"
)

// Dot returns the diagram in Graphviz's language.
func (d Diagram) Dot() string {
	var w strings.Builder
	fmt.Fprintf(&w, `digraph flowgraph {
  graph [label=<%s>, labelloc=t, fontname=Helvetica, ranksep=0.25];
  node [shape=box, style="rounded,filled", fillcolor=white, fontname=Helvetica, fontsize=12];
  edge [fontname=Helvetica, fontsize=9, fontcolor="#555555"];
`, dotText(d.title))
	d.top.dot(&w, "  ")
	for _, e := range d.edges {
		fmt.Fprintf(&w, "  %s -> %s [label=<  %s>];\n", e.from, e.to, dotText(e.label))
	}
	return w.String() + "}\n"
}

func (g *group) dot(w *strings.Builder, indent string) {
	for _, n := range g.nodes {
		label := "<b>" + dotText(n.name) + "</b>"
		for _, line := range n.details {
			label += `<br/><font point-size="10">` + dotText(line) + "</font>"
		}
		fmt.Fprintf(w, "%s%s [label=<%s>];\n", indent, n.id, label)
	}
	for _, inner := range g.groups {
		fmt.Fprintf(w, "%ssubgraph cluster_%s {\n", indent, inner.id)
		fmt.Fprintf(w, "%s  graph [label=<%s>, labeljust=l, style=\"rounded,filled\", margin=14, color=\"#9db4d0\", fillcolor=\"#eef3fa\"];\n", indent, dotText(inner.name))
		inner.dot(w, indent+"  ")
		fmt.Fprintf(w, "%s}\n", indent)
	}
}

// dotText escapes for an HTML-like label, where \N and its kin are still replaced.
func dotText(text string) string { return strings.ReplaceAll(html.EscapeString(text), `\`, `\\`) }
