package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/smflow/smflow/internal/config/spell"
)

// usageError is a wrong call, which exits with 2.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// explainFlag adds a cure to the error of an unknown flag.
func explainFlag(cmd *cobra.Command, err error) error {
	name, unknown := strings.CutPrefix(err.Error(), "unknown flag: --")
	if !unknown {
		return err
	}
	var flags, owners []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { flags = append(flags, f.Name) })
	for _, other := range cmd.Root().Commands() {
		if other.Flags().Lookup(name) != nil {
			owners = append(owners, other.Name())
		}
	}
	switch closest, ok := spell.Closest(name, flags); {
	case len(owners) > 0:
		return fmt.Errorf("%w; it is a flag of %s", err, strings.Join(owners, ", "))
	case ok:
		return fmt.Errorf("%w; did you mean --%s?", err, closest)
	case cmd.Flags().Lookup("set") != nil:
		return fmt.Errorf("%w; for a variable, write --set %s=VALUE", err, strings.ReplaceAll(name, "-", "_"))
	}
	return err
}

// refuseUnknownTopics makes a wrong call of cobra's own two commands an error.
// They would print their help and succeed, and a shell would then read that
// help as its completion script. root must have its streams already.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			cmd.Args = cobra.ArbitraryArgs
			cmd.RunE = func(*cobra.Command, []string) error {
				return usageError{errors.New("name a shell: bash, fish, powershell or zsh, as in: source <(smflow completion bash)")}
			}
		}
	}
}
