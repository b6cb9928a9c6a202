package cli

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/study/provenance"
)

func init() { addCommand(newVersionCommand) }

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version, and the kernels that this processor runs",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return writeText(cmd.OutOrStdout(), fmt.Sprintf("smflow %s\nkernels: %s\nbuilt with %s for %s/%s\n",
				provenance.Version(), dsp.Kernels(), runtime.Version(), runtime.GOOS, runtime.GOARCH))
		},
	}
}
