package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/provenance"
	"github.com/smflow/smflow/internal/study/slurm"
)

func init() { addCommand(newNewCommand) }

func newNewCommand() *cobra.Command {
	var from string
	cmd := &cobra.Command{
		Use:     "new NAME",
		Short:   "Start a flowgraph of your own, as a commented copy of another",
		Long:    "Write NAME.toml as a commented copy of another flowgraph. An existing file is left alone.",
		Example: "  smflow new mine --from loopback\n  smflow new my_receiver --from receiver",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" || os.IsPathSeparator(args[0][len(args[0])-1]) {
				return errors.New("give one name for the new file, as in: smflow new mine --from loopback")
			}
			return nil
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, args []string) error { return copyFlowgraph(cmd, from, args[0]) },
	}
	cmd.Flags().StringVar(&from, "from", "loopback", "the `FLOW` to copy")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("from", completeFlow))
	return cmd
}

func copyFlowgraph(cmd *cobra.Command, from, path string) error {
	original, err := flowfile.Load(from, flowgraphs.FS)
	if err != nil {
		return err
	}
	if !strings.EqualFold(filepath.Ext(path), ".toml") {
		path += ".toml"
	}
	heading := fmt.Sprintf(`# Copied from %q by smflow %s.
# "smflow check" lists this file's faults, and "smflow draw" draws it.
# "smflow blocks TYPE" describes a block, and "smflow list TYPE" prints a part.

`, original.Name(), provenance.Version())
	if err := createNew(path, heading+retarget(original, path)); err != nil {
		return err
	}
	if copied, err := flowfile.Load(path, flowgraphs.FS); err == nil && builds(original) && !builds(copied) {
		printNote(cmd.ErrOrStderr(), "", "the copy names parts by paths that do not hold in its folder; smflow check lists them")
	}
	next := "Edit it, then: smflow run " + slurm.ShellWord(path)
	if isPart(original) {
		next = fmt.Sprintf("It is a part: use it in a flowgraph as a block with type = %q", filepath.ToSlash(path))
	}
	return writeText(cmd.OutOrStdout(), fmt.Sprintf("Wrote %s. %s\n", path, next))
}

// retarget returns the original's text, with the commands that its comments
// suggest turned to the copy: they would otherwise run what was not edited.
func retarget(original *flowfile.File, path string) string {
	command := regexp.MustCompile(`(smflow (?:run|sweep) )` + regexp.QuoteMeta(original.Name()) + `(\s)`)
	var text strings.Builder
	for line := range strings.Lines(original.Text()) {
		if strings.HasPrefix(line, "#") && !strings.ContainsFunc(path, unicode.IsControl) {
			line = command.ReplaceAllString(line, "${1}"+strings.ReplaceAll(slurm.ShellWord(path), "$", "$$")+"${2}")
		}
		text.WriteString(line)
	}
	return text.String()
}

func builds(file *flowfile.File) bool {
	_, err := file.Build(flowfile.Config{AllowExec: true})
	return err == nil
}

func createNew(path, text string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	switch {
	case errors.Is(err, fs.ErrExist):
		return usagef("%s already exists; choose another name, or remove it first", path)
	case errors.Is(err, fs.ErrNotExist):
		return usagef("there is no folder %s; make it first", filepath.Dir(path))
	case err != nil:
		return err
	}
	_, err = f.WriteString(text)
	if err = errors.Join(err, f.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
