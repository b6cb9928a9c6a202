package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/config/catalog"
)

// cobra supplies the completion command itself; this file supplies the words.

// completeFirst completes a command's first argument, and offers no second.
func completeFirst(complete cobra.CompletionFunc) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return complete(cmd, args, typed)
	}
}

func startingWith(typed string, words []string) []string {
	return slices.DeleteFunc(words, func(word string) bool { return !strings.HasPrefix(word, typed) })
}

func completeFlow(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	var words []string
	files, _ := shippedFiles()
	for _, file := range files {
		words = append(words, cobra.CompletionWithDesc(file.Name(), file.Description()))
	}
	// A shell offers either our words or its own files, so with any shipped name
	// in play the files must be among our words.
	if words = startingWith(typed, words); len(words) == 0 {
		return []string{"toml"}, cobra.ShellCompDirectiveFilterFileExt
	}
	here, _ := os.ReadDir(".")
	for _, entry := range here {
		if filepath.Ext(entry.Name()) == ".toml" {
			words = append(words, entry.Name())
		}
	}
	return startingWith(typed, words), cobra.ShellCompDirectiveNoFileComp
}

func completeBlockType(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	var words []string
	for _, t := range catalog.All() {
		words = append(words, cobra.CompletionWithDesc(t.Name, t.Summary))
	}
	return startingWith(typed, words), cobra.ShellCompDirectiveNoFileComp
}

// completeSettingFlags serves whichever NAME=VALUE flags a command has.
func completeSettingFlags(cmd *cobra.Command) {
	for _, name := range []string{"set", "over"} {
		if _, taken := cmd.GetFlagCompletionFunc(name); !taken && cmd.Flags().Lookup(name) != nil {
			cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, completeSetting))
		}
	}
}

func completeSetting(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if len(args) == 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	file, err := flowfile.Load(args[0], flowgraphs.FS)
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	flow, err := file.Build(flowfile.Config{AllowExec: true})
	if err != nil {
		flow = &flowfile.Flow{} // its variables can still be offered
	}
	if name, _, hasValue := strings.Cut(typed, "="); hasValue {
		if words := startingWith(typed, valueWords(flow, name)); len(words) > 0 {
			return words, cobra.ShellCompDirectiveNoFileComp
		}
		return nil, cobra.ShellCompDirectiveDefault
	}
	var words []string
	for _, v := range file.Vars() {
		words = append(words, cobra.CompletionWithDesc(v.Name+"=", "default "+v.Value))
	}
	if words = startingWith(typed, words); typed != "" {
		for _, block := range flow.Blocks {
			for _, p := range catalog.Find(block.Type).Params {
				words = append(words, cobra.CompletionWithDesc(block.Name+"."+p.Name+"=", p.Help))
			}
		}
	}
	return startingWith(typed, words), cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}

// valueWords offers a parameter's choices or, for a variable that names a type
// of block, the types that fit in its place.
func valueWords(flow *flowfile.Flow, name string) []string {
	var values []string
	for _, block := range flow.Blocks {
		t := catalog.Find(block.Type)
		for _, p := range t.Params {
			if _, isVariable := flow.Vars[name]; name == block.Name+"."+p.Name || isVariable && name == p.Name {
				values = append(values, p.Choices...)
			}
		}
		if current, _ := flow.Vars[name].(string); current == t.Name || name == block.Name+".type" {
			for _, other := range catalog.All() {
				if slices.EqualFunc(t.Ports, other.Ports, func(a, b catalog.Port) bool { return a.Item == b.Item && a.Input == b.Input }) {
					values = append(values, other.Name)
				}
			}
		}
	}
	slices.Sort(values)
	values = slices.Compact(values)
	for i := range values {
		values[i] = name + "=" + values[i]
	}
	return values
}
