package cli

import (
	"github.com/spf13/cobra"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
)

func init() { addCommand(newListCommand) }

func newListCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "list [FLOW]",
		Short:             "List the shipped flowgraphs, or print one",
		Example:           "  smflow list\n  smflow list loopback",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeFirst(completeFlow),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				file, err := flowfile.Load(args[0], flowgraphs.FS)
				if err != nil {
					return err
				}
				return writeText(cmd.OutOrStdout(), file.Text())
			}
			files, err := shippedFiles()
			if err != nil {
				return err
			}
			lines := map[bool][]string{}
			for _, file := range files {
				lines[isPart(file)] = append(lines[isPart(file)], "  "+file.Name()+"\t"+file.Description())
			}
			return writeText(cmd.OutOrStdout(), "Flowgraphs to run:\n"+columns(lines[false])+
				"\nParts, which flowgraphs use as blocks:\n"+columns(lines[true])+
				"\nsmflow list NAME prints one, with its variables. smflow new MINE --from NAME copies it.\n")
		},
	}
}
