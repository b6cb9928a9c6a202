package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/config/spell"
)

func init() { addCommand(newBlocksCommand) }

func newBlocksCommand() *cobra.Command {
	var markdown bool
	cmd := &cobra.Command{
		Use:     "blocks [NAME]",
		Short:   "List the types of block, or describe one",
		Example: "  smflow blocks\n  smflow blocks mapper",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if markdown && len(args) > 0 {
				return usagef("--markdown describes every type; leave out %q", args[0])
			}
			if markdown {
				return writeText(cmd.OutOrStdout(), catalog.Markdown())
			}
			if len(args) == 0 {
				return writeText(cmd.OutOrStdout(), listBlocks())
			}
			if t := catalog.Find(args[0]); t != nil {
				return writeText(cmd.OutOrStdout(), describeBlock(t))
			}
			if slices.Contains(shippedNames(), args[0]) {
				file, err := flowfile.Load(args[0], flowgraphs.FS)
				if err != nil {
					return err
				}
				return writeText(cmd.OutOrStdout(), describeFlowgraph(file))
			}
			return usagef("unknown block type %q; %s", args[0], spell.Hint(args[0], append(catalog.Names(), shippedNames()...), "types"))
		},
		ValidArgsFunction: completeFirst(completeBlockType),
	}
	cmd.Flags().BoolVar(&markdown, "markdown", false, "print the whole reference as Markdown")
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
	return text.String() + "\nsmflow blocks NAME describes one. smflow list shows the flowgraphs that can be used as blocks.\n"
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

func describeFlowgraph(file *flowfile.File) string {
	text := file.Name() + ": " + file.Description() + "\n"
	if inputs, outputs := file.Ports(); isPart(file) {
		text += fmt.Sprintf("\nInputs:  %s\nOutputs: %s\n", strings.Join(inputs, ", "), strings.Join(outputs, ", "))
	}
	text += "\nVariables:\n"
	for _, v := range file.Vars() {
		text += fmt.Sprintf("  %s = %s\n", v.Name, v.Value)
	}
	return text + fmt.Sprintf("\nThis is a flowgraph. smflow list %s prints it, with its comments.\n", file.Name())
}
