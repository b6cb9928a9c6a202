package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/smflow/smflow/internal/view"
)

func init() { addRunHook(viewHook) }

func viewHook(cmd *cobra.Command) func(*checkedRun) (func(error), error) {
	wanted := cmd.Flags().Bool("view", false, "serve a live view of the run to a browser on this machine")
	port := cmd.Flags().Uint16("view-port", 0, "serve the live view on this `PORT` instead of a free one; implies --view")
	return func(run *checkedRun) (func(error), error) {
		if !*wanted && !cmd.Flags().Changed("view-port") {
			return nil, nil
		}
		server, err := view.Start(run.file, run.flow, int(*port))
		if err != nil {
			return nil, fmt.Errorf("cannot serve the live view: %w; choose another --view-port, or leave it out", err)
		}
		run.listeners = append(run.listeners, server.Note)
		stderr := cmd.ErrOrStderr()
		fmt.Fprintln(stderr, "Live view:", server.URL())
		return func(failure error) {
			server.Finish(failure)
			// A simulation can end before a person has opened the page, but a
			// batch job or the reader of a pipe must not be left waiting.
			if failure == nil && cmd.Context().Err() == nil && atKeyboard(cmd) {
				fmt.Fprintln(stderr, "The run has ended. The live view stays up until Ctrl-C.")
				<-cmd.Context().Done()
			}
			server.Close()
		}, nil
	}
}

func atKeyboard(cmd *cobra.Command) bool {
	return onTerminal(cmd.InOrStdin()) && onTerminal(cmd.OutOrStdout()) && onTerminal(cmd.ErrOrStderr())
}

func onTerminal(stream any) bool {
	file, isFile := stream.(*os.File)
	return isFile && term.IsTerminal(int(file.Fd()))
}
