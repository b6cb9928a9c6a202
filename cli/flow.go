package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
)

// flowFlags are the flags of every command that takes a FLOW.
type flowFlags struct {
	set       []string
	allowExec bool
}

// bind adds the flags to a command that runs its flowgraph.
func (f *flowFlags) bind(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.set, "set", nil, "set a variable or a block.param, as `NAME=VALUE`; may be repeated")
	cmd.Flags().BoolVar(&f.allowExec, "allow-exec", false, "let exec blocks run the programs that the flowgraph names")
	cmd.ValidArgsFunction = completeFirst(completeFlow)
}

// oneFlow is the Args of a command that takes a FLOW and nothing else.
func oneFlow(_ *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return errors.New("name a flowgraph: a file, or one of " + strings.Join(shippedNames(), ", "))
	case len(args) > 1 && strings.Contains(args[1], "="):
		return fmt.Errorf("unexpected %q; did you mean --set %s?", args[1], args[1])
	case len(args) > 1:
		return fmt.Errorf("unexpected %q; give one flowgraph, and join the elements of a list with commas, as in --set in=a.cf32,b.cf32", args[1])
	}
	return nil
}

// load reads a FLOW, and returns it with a config that holds the flags and
// prints notes.
func (f *flowFlags) load(cmd *cobra.Command, name string) (*flowfile.File, flowfile.Config, error) {
	config := flowfile.Config{AllowExec: f.allowExec}
	config.Options.Note = func(block, text string) { printNote(cmd.ErrOrStderr(), block, text) }
	for _, setting := range f.set {
		name, value, err := splitSetFlag(setting)
		if err != nil {
			return nil, config, err
		}
		config.Set = append(config.Set, flowfile.Setting{Name: name, Value: value})
	}
	if _, err := os.Stat(name + ".toml"); err == nil && slices.Contains(shippedNames(), name) {
		config.Options.Note("", fmt.Sprintf("%s is the shipped flowgraph; for the file here, write %[1]s.toml", name))
	}
	file, err := flowfile.Load(name, flowgraphs.FS)
	return file, config, err
}

func splitSetFlag(text string) (name, value string, err error) {
	name, value, ok := strings.Cut(text, "=")
	if name = strings.TrimSpace(name); !ok || name == "" {
		return "", "", usagef("--set %s: write NAME=VALUE, as in --set nr=4", text)
	}
	return name, strings.TrimSpace(value), nil
}

func printNote(w io.Writer, block, text string) {
	if block != "" {
		text = block + ": " + text
	}
	fmt.Fprintln(w, "note:", text)
}

func shippedNames() []string {
	names, _ := fs.Glob(flowgraphs.FS, "*.toml")
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".toml")
	}
	return names
}

func shippedFiles() ([]*flowfile.File, error) {
	var files []*flowfile.File
	for _, name := range shippedNames() {
		file, err := flowfile.Load(name, flowgraphs.FS)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

func isPart(file *flowfile.File) bool {
	inputs, outputs := file.Ports()
	return len(inputs)+len(outputs) > 0
}
