package cli

import (
	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/config/schema"
)

func init() { addCommand(newSchemaCommand) }

func newSchemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print a JSON Schema of flowgraph files, for TOML editors",
		Long: `Print a JSON Schema of flowgraph files, with every block of this program.

An editor that uses Taplo, such as VS Code with Even Better TOML, completes and
checks a flowgraph whose first line is:

  #:schema ./smflow.schema.json`,
		Example: "  smflow schema > smflow.schema.json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			files, err := shippedFiles()
			if err != nil {
				return err
			}
			return writeJSON(cmd.OutOrStdout(), schema.Flowgraph(files))
		},
	}
}
