package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/catalog"
	"github.com/smflow/smflow/internal/spell"
)

func init() { addCommand(newBlocksCommand) }

func newBlocksCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "blocks [NAME]",
		Short:   "List the types of block, or describe one",
		Example: "  smflow blocks\n  smflow blocks mapper",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return writeText(cmd.OutOrStdout(), listBlocks())
			}
			if t := catalog.Find(args[0]); t != nil {
				return writeText(cmd.OutOrStdout(), describeBlock(t))
			}
			if slices.Contains(shippedNames(), args[0]) {
				return usagef("%s is a flowgraph; see smflow list %[1]s", args[0])
			}
			return usagef("unknown block type %q; %s", args[0], spell.Hint(args[0], catalog.Names(), "types"))
		},
	}
	return cmd
}

func listBlocks() string {
	width := 0
	for _, name := range catalog.Names() {
		width = max(width, len(name))
	}
	var text strings.Builder
	group := ""
	for _, t := range catalog.All() {
		if t.Package != group {
			group = t.Package
			fmt.Fprintf(&text, "%s:\n", t.Group())
		}
		fmt.Fprintf(&text, "  %-*s  %s\n", width, t.Name, t.Summary)
	}
	return text.String() + "\nsmflow blocks NAME describes one.\n"
}

func describeBlock(t *catalog.Type) string {
	text := t.Name + ": " + t.Summary + "\n"
	if t.Details != "" {
		text += "\n" + strings.ReplaceAll(t.Details, "\t", "    ") + "\n"
	}
	var ports []string
	for _, row := range t.PortRows() {
		ports = append(ports, "  "+strings.Join(row, "\t"))
	}
	text += "\nPorts:\n" + columns(ports)
	if len(t.Params) > 0 {
		text += "\nParameters:\n"
	}
	for _, row := range t.ParamRows() {
		name, values, initial, help := row[0], row[1], row[2], row[3]
		if initial != "required" {
			initial = "default " + initial
		}
		text += fmt.Sprintf("  %s (%s; %s)\n      %s\n", name, values, initial, help)
	}
	return text
}
