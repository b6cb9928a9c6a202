package catalog

import (
	"fmt"
	"strings"
)

// Markdown returns the reference page of every type.
func Markdown() string {
	var page, sections strings.Builder
	page.WriteString(`# Block reference

<!-- Generated. To update: go run ./cmd/smflow blocks --markdown > docs/blocks.md -->

This page is generated from the blocks' declarations; ` + "`smflow blocks NAME`" + ` prints the same text.
[Flowgraph files](flowgraphs.md) explains how to set parameters and connect ports. A block's first input
and first output need no name in ` + "`connect`" + `.

| package | type | what it does |
|---|---|---|
`)
	group := ""
	for _, t := range All() {
		if t.Package != group {
			group = t.Package
			fmt.Fprintf(&sections, "\n## Package %s\n", t.Group())
		}
		fmt.Fprintf(&page, "| %s | [`%s`](#%s) | %s |\n", t.Group(), t.Name, strings.ToLower(t.Name), prose(t.Summary))
		fmt.Fprintf(&sections, "\n### %s\n\n%s.\n", t.Name, prose(strings.TrimSuffix(t.Summary, ".")))
		sections.WriteString(markdownDetails(t.Details))
		sections.WriteString(markdownTable("| port | direction | items | meaning |", t.PortRows()))
		sections.WriteString(markdownTable("| parameter | values | default | meaning |", t.ParamRows()))
	}
	return page.String() + sections.String()
}

// prose keeps |r|, x* and <file> from being read as markup.
var prose = strings.NewReplacer(`\`, `\\`, "|", `\|`, "*", `\*`, "<", `\<`, "$", `\$`, "~", `\~`, "](", `]\(`).Replace

func markdownTable(header string, rows [][]string) string {
	if len(rows) == 0 {
		return ""
	}
	table := "\n" + header + "\n|---|---|---|---|\n"
	for _, row := range rows {
		literal := row[2]
		if literal != "required" {
			literal = "`" + literal + "`"
		}
		table += fmt.Sprintf("| `%s` | %s | %s | %s |\n", row[0], prose(row[1]), literal, prose(row[3]))
	}
	return table
}

// Passage is a stretch of a type's details.
type Passage struct {
	Text     string
	Verbatim bool // it was indented, and Text no longer is
}

// IsTOML reports whether the passage is an example of a flowgraph's text.
func (p Passage) IsTOML() bool {
	return p.Verbatim && (strings.HasPrefix(p.Text, "[blocks.") || strings.HasPrefix(p.Text, "connect"))
}

// Passages splits details into prose and verbatim text.
func Passages(details string) []Passage {
	var passages []Passage
	margin := ""
	for line := range strings.Lines(details + "\n") {
		indented := strings.HasPrefix(line, "\t") || strings.HasPrefix(line, "  ")
		next := Passage{Text: strings.TrimLeft(line, " \t"), Verbatim: indented}
		last := len(passages) - 1
		// An example may follow an equation with no prose between them.
		if next.Text != "\n" && (last < 0 || passages[last].Verbatim != indented || next.IsTOML() && !passages[last].IsTOML()) {
			passages = append(passages, Passage{Verbatim: indented})
			margin = strings.TrimSuffix(line, next.Text)
		}
		if len(passages) > 0 {
			passages[len(passages)-1].Text += strings.TrimPrefix(line, margin)
		}
	}
	return passages
}

func markdownDetails(details string) string {
	var text strings.Builder
	for _, p := range Passages(details) {
		switch body := strings.TrimRight(p.Text, "\n"); {
		case !p.Verbatim:
			fmt.Fprintf(&text, "\n%s\n", prose(body))
		case p.IsTOML():
			fmt.Fprintf(&text, "\n```toml\n%s\n```\n", body)
		default:
			fmt.Fprintf(&text, "\n```text\n%s\n```\n", body)
		}
	}
	return text.String()
}
