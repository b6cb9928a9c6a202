package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/config/diagram"
)

func init() { addCommand(newDrawCommand) }

func newDrawCommand() *cobra.Command {
	var flags flowFlags
	var format string
	cmd := &cobra.Command{
		Use:   "draw FLOW",
		Short: "Write a flowgraph as a Graphviz or Mermaid diagram",
		Long: `Write a flowgraph as the source of a Graphviz or Mermaid diagram.

Each block shows its type and the parameters that differ from their defaults,
and each connection the type of its items. Parts are boxes around their blocks.`,
		Example: "  smflow draw loopback | dot -Tsvg -o loopback.svg\n  smflow draw loopback --format mermaid",
		Args:    oneFlow,
		RunE: func(cmd *cobra.Command, args []string) error {
			render := diagram.Diagram.Dot
			switch strings.ToLower(format) {
			case "dot", "graphviz":
			case "mermaid":
				render = diagram.Diagram.Mermaid
			default:
				return usagef("--format %s: use dot or mermaid; for a picture, pipe dot's source into Graphviz: | dot -Tsvg -o flow.svg", format)
			}
			file, flow, err := flags.buildToLookAt(cmd, args[0])
			if err != nil {
				return err
			}
			return writeText(cmd.OutOrStdout(), render(diagram.Of(file, flow)))
		},
	}
	flags.bind(cmd)
	cmd.Flags().StringVar(&format, "format", "dot", "dot, for Graphviz, or mermaid")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"dot", "mermaid"}, cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}
