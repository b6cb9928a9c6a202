package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/graph/flowfile"
)

func init() { addCommand(newCheckCommand) }

func newCheckCommand() *cobra.Command {
	var flags flowFlags
	cmd := &cobra.Command{
		Use:   "check FLOW",
		Short: "List a flowgraph's faults without running it",
		Long: `List all of a flowgraph's faults, each with its line and its cure.

A check writes no file, opens no radio and runs no program. The exit code is 0
for a sound flowgraph and 2 otherwise.`,
		Example: "  smflow check mine.toml --set nt=4",
		Args:    oneFlow,
		RunE: func(cmd *cobra.Command, args []string) error {
			file, flow, err := flags.buildToLookAt(cmd, args[0])
			if err != nil {
				return err
			}
			if err := flow.Check(); err != nil {
				return err
			}
			for _, block := range flow.Blocks {
				if launcher, ok := flow.Graph.Block(block.Name).(flowfile.Launcher); ok && !flags.allowExec {
					printNote(cmd.ErrOrStderr(), block.Name, fmt.Sprintf("runs the program %q, so a run needs --allow-exec", strings.Join(launcher.Launches(), " ")))
				}
			}
			verdict := "ok"
			if isPart(file) {
				verdict = "ok, as a part for other flowgraphs"
			}
			return writeText(cmd.OutOrStdout(), fmt.Sprintf("%s: %s (blocks: %d, connections: %d)\n",
				file.Name(), verdict, len(flow.Blocks), len(flow.Graph.Connections())))
		},
	}
	flags.bind(cmd)
	return cmd
}

// buildToLookAt builds a flow that will not be run, so exec blocks are harmless.
func (f *flowFlags) buildToLookAt(cmd *cobra.Command, name string) (*flowfile.File, *flowfile.Flow, error) {
	file, config, err := f.load(cmd, name)
	if err != nil {
		return nil, nil, err
	}
	config.AllowExec = true
	flow, err := file.Build(config)
	return file, flow, err
}
