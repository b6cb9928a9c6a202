package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/internal/ui/view"
)

func init() { addCommand(newSetCommand) }

func newSetCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "set ADDRESS NAME=VALUE...",
		Short: "Change settings of a run that was started with --control",
		Long: `Change settings of a run that was started with --control.

ADDRESS is the one that the run printed. The settings are made one after the
other, and each is printed with the time of the signal from which it holds. One
that is refused ends the command with exit code 1, and the run goes on.`,
		Example: "  smflow set http://127.0.0.1:40117/SECRET/ snr_db=15",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return errors.New("give the address that smflow run --control printed, and then NAME=VALUE")
			}
			for _, setting := range args[1:] {
				if name, _, ok := strings.Cut(setting, "="); !ok || strings.TrimSpace(name) == "" {
					return fmt.Errorf("%q is not a setting; write NAME=VALUE, as in snr_db=15", setting)
				}
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			for _, setting := range args[1:] {
				name, value, _ := splitSetFlag(setting)
				seconds, err := view.Set(cmd.Context(), args[0], name, value)
				if err == nil {
					err = writeText(cmd.OutOrStdout(), fmt.Sprintf("%s = %s from %g s\n", name, value, seconds))
				}
				if err != nil {
					return err
				}
			}
			return nil
		},
	}
}
