package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/ui/view"
)

// liveView is run's --view and --control. Its methods do nothing unless one was asked for.
type liveView struct {
	wanted, control bool
	port            uint16
	server          *view.Server
	earlyNotes      [][2]string // block and text, from before the server started
}

func (v *liveView) bind(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&v.wanted, "view", false, "serve a live view of the run to a browser on this machine")
	cmd.Flags().Uint16Var(&v.port, "view-port", 0, "serve the live view on this `PORT` instead of a free one; implies --view")
	cmd.Flags().BoolVar(&v.control, "control", false, "serve the live view with sliders, at an address that holds a secret and that smflow set takes")
}

func (v *liveView) start(cmd *cobra.Command, file *flowfile.File, flow *flowfile.Flow) (err error) {
	if !v.wanted && !v.control && !cmd.Flags().Changed("view-port") {
		return nil
	}
	config := view.Config{Name: file.Name(), Description: file.Description(), Flow: flow, Port: int(v.port), Control: v.control}
	if v.server, err = view.Start(config); err != nil {
		return fmt.Errorf("cannot serve the live view: %w; choose another --view-port, or leave it out", err)
	}
	for _, note := range v.earlyNotes {
		v.server.Note(note[0], note[1])
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "Live view:", v.server.URL())
	return nil
}

func (v *liveView) note(block, text string) {
	if v.server != nil {
		v.server.Note(block, text)
	} else if v.wanted || v.control || v.port != 0 {
		v.earlyNotes = append(v.earlyNotes, [2]string{block, text})
	}
}

// showUnbuilt tells a page that is still open on the port why there is no run.
func (v *liveView) showUnbuilt(name string, failure error) {
	if v.port == 0 || v.control {
		return
	}
	empty := &flowfile.Flow{Graph: graph.New(graph.Options{})}
	if server, err := view.Start(view.Config{Name: name, Flow: empty, Port: int(v.port)}); err == nil {
		server.Finish(failure)
		server.Close()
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
