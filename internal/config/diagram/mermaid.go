package diagram

import (
	"fmt"
	"strings"
	"unicode"
)

// Mermaid returns the diagram as a Mermaid flowchart.
func (d Diagram) Mermaid() string {
	var w strings.Builder
	w.WriteString("flowchart TB\n")
	d.top.mermaid(&w, "  ")
	for _, e := range d.edges {
		fmt.Fprintf(&w, "  %s -->|\"%s\"| %s\n", e.from, mermaidText(e.label), e.to)
	}
	return w.String()
}

func (g *group) mermaid(w *strings.Builder, indent string) {
	for _, n := range g.nodes {
		label := "<b>" + mermaidText(n.name) + "</b>"
		for _, line := range n.details {
			label += "<br/>" + mermaidText(line)
		}
		fmt.Fprintf(w, "%s%s(\"%s\")\n", indent, n.id, label)
	}
	for _, inner := range g.groups {
		fmt.Fprintf(w, "%ssubgraph %s[\"%s\"]\n", indent, inner.id, mermaidText(inner.name))
		inner.mermaid(w, indent+"  ")
		fmt.Fprintf(w, "%send\n", indent)
	}
}

// mermaidText writes as an entity whatever Mermaid, Markdown or HTML could act on.
func mermaidText(text string) string {
	var escaped strings.Builder
	for _, r := range text {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" _-+.,=/→", r) {
			escaped.WriteRune(r)
		} else {
			fmt.Fprintf(&escaped, "#%d;", r)
		}
	}
	return escaped.String()
}
