package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/study/sweep"
)

func init() { addCommand(newMergeCommand) }

func newMergeCommand() *cobra.Command {
	var outputs sweepOutputs
	cmd := &cobra.Command{
		Use:   "merge SHARD...",
		Short: "Join the shards of a sweep",
		Long: `Join the files that "sweep --shard I/N" wrote into the result that one run of
the same sweep gives. Each of the N shards must be given once, finished, and
from the same flowgraph, settings and stop rules.`,
		Example: "  smflow merge part-*.json -o ser.json -o ser.csv",
		Args: func(_ *cobra.Command, shards []string) error {
			if len(shards) == 0 {
				return errors.New("name the shard files to merge")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, shards []string) error {
			if err := outputs.checkFiles(shards, ""); err != nil {
				return usageError{err}
			}
			result, err := sweep.Merge(shards)
			if err != nil {
				return asUsage(err)
			}
			return outputs.deliver(cmd, result)
		},
	}
	outputs.bind(cmd)
	return cmd
}
