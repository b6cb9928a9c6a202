package cli

import (
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// terminalOf returns a stream as a file if it is a terminal, and otherwise nil.
func terminalOf[S any](stream S) *os.File {
	if file, ok := any(stream).(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

// redrawable is terminalOf for a display that rewrites its lines.
func redrawable(w io.Writer) *os.File {
	if os.Getenv("TERM") == "dumb" {
		return nil
	}
	return terminalOf(w)
}

func atKeyboard(cmd *cobra.Command) bool {
	return terminalOf(cmd.InOrStdin()) != nil && terminalOf(cmd.OutOrStdout()) != nil && terminalOf(cmd.ErrOrStderr()) != nil
}
