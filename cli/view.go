package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/ui/view"
)

// liveView is run's --view. Its methods do nothing unless that was asked for.
type liveView struct {
	wanted bool
	port   uint16
	server *view.Server
}

func (v *liveView) bind(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&v.wanted, "view", false, "serve a live view of the run to a browser on this machine")
	cmd.Flags().Uint16Var(&v.port, "view-port", 0, "serve the live view on this `PORT` instead of a free one; implies --view")
}

func (v *liveView) start(cmd *cobra.Command, file *flowfile.File, flow *flowfile.Flow) (err error) {
	if !v.wanted && !cmd.Flags().Changed("view-port") {
		return nil
	}
	if v.server, err = view.Start(file, flow, int(v.port)); err != nil {
		return fmt.Errorf("cannot serve the live view: %w; choose another --view-port, or leave it out", err)
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "Live view:", v.server.URL())
	return nil
}

func (v *liveView) note(block, text string) {
	if v.server != nil {
		v.server.Note(block, text)
	}
}

// finish is for when the results have been printed.
func (v *liveView) finish(cmd *cobra.Command, failure error) {
	if v.server == nil {
		return
	}
	v.server.Finish(failure)
	// A simulation can end before a person has opened the page, but a batch job
	// or the reader of a pipe must not be left waiting.
	if failure == nil && cmd.Context().Err() == nil && atKeyboard(cmd) {
		fmt.Fprintln(cmd.ErrOrStderr(), "The run has ended. The live view stays up until Ctrl-C.")
		<-cmd.Context().Done()
	}
	v.server.Close()
}
