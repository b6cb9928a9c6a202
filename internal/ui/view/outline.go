package view

import (
	"crypto/rand"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/config/catalog"
	"github.com/smflow/smflow/internal/config/param"
)

// outline is what does not change during a run. page/types.js describes it to
// the page, as it does state and picture.
type outline struct {
	// Run tells this run from an earlier one on the same port.
	Run         string            `json:"run"`
	Name        string            `json:"name"`
	Description string            `json:"description"`
	Vars        map[string]string `json:"vars"`
	Blocks      []block           `json:"blocks"`
	Connections []connection      `json:"connections"`
	Controls    []control         `json:"controls"` // nil in a view that is read-only
	// Antennas and Detector name the probes that the fixed panels show, if the
	// graph has such streams.
	Antennas string `json:"antennas"`
	Detector string `json:"detector"`
}

type block struct {
	Name string `json:"name"`
	Type string `json:"type"`
	Idle bool   `json:"idle"` // it is set to do nothing
	Live bool   `json:"live"` // a change may put an end to that
}

type connection struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Probe string `json:"probe"`
	Loops bool   `json:"loops"` // it runs backwards
}

func varText(value any) string {
	list, isList := value.([]any)
	if !isList {
		return fmt.Sprint(value)
	}
	texts := make([]string, len(list))
	for i, element := range list {
		texts[i] = varText(element)
	}
	return "[" + strings.Join(texts, ",") + "]"
}

func outlineOf(config Config, probes map[string]*probe) outline {
	flow := config.Flow
	o := outline{Run: rand.Text(), Name: config.Name, Description: config.Description, Vars: map[string]string{}, Blocks: []block{}, Connections: []connection{}}
	if config.Control {
		o.Controls = append([]control{}, controlsOf(flow)...)
	}
	for name, value := range flow.Vars {
		o.Vars[name] = varText(value)
	}
	// The blocks work out the other of the two only once the run has begun.
	if ebN0, known := o.Vars["ebn0_db"]; known && ebN0 != "[]" {
		delete(o.Vars, "snr_db")
	}
	for _, b := range flow.Blocks {
		idler, mayIdle := flow.Graph.Block(b.Name).(flowfile.Idler)
		kind := catalog.Find(b.Type)
		live := kind != nil && slices.ContainsFunc(kind.Params, func(p param.Field) bool { return p.Live })
		o.Blocks = append(o.Blocks, block{b.Name, b.Type, mayIdle && idler.Idle(), live})
	}
	received := false
	for _, c := range flow.Graph.Connections() {
		name := probeName(c)
		o.Connections = append(o.Connections, connection{c.From, c.To, name, flow.Graph.Loops(c)})
		_, filtered := flow.Graph.Block(c.To).(*rx.MatchedFilter)
		switch item := probes[name].item; {
		case item == reflect.TypeFor[complex64]() && !received:
			// What the receiver gets, or without one, the last waveform there is.
			o.Antennas, received = name, filtered
		case item == reflect.TypeFor[stream.Observation]() && o.Detector == "":
			o.Detector = name
		}
	}
	return o
}
