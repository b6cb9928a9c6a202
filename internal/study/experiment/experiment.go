// Package experiment repeats the paper's measurement on radios: it steps the
// transmit gain, detects the same samples by ED-ML and by C-ML, and sets the
// error rates beside simulated ones.
package experiment

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/radio"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/study/provenance"
)

// GainVariable is the flowgraph's variable that the experiment steps.
const GainVariable = "tx_gain"

// simulatedRoom stands in for a plain "sim" at the receiver, whose fixed and
// strong channel would show no errors at any gain.
const simulatedRoom = "sim,fading,loss=27"

// Plan is an experiment to run.
type Plan struct {
	File     *flowfile.File // usrp_link or a flowgraph like it
	Config   flowfile.Config
	Gains    []string // as --set takes them
	BinWidth float64  // decibels
	// Stepped, unless nil, is called after each step.
	Stepped func(Step)
}

// rig is a flowgraph with the experiment's own detectors attached.
type rig struct {
	flow       *flowfile.Flow
	sink       *radio.Sink
	source     *radio.Source
	ber        *rx.Counter
	detector   *rx.EDML
	collectors [detectors]*collector
}

func blockOf[B graph.Block](flow *flowfile.Flow) (found B, ok bool) {
	for _, block := range flow.Blocks {
		if found, ok = flow.Graph.Block(block.Name).(B); ok {
			break
		}
	}
	return found, ok
}

// feeding returns the connection into a block's port "in".
func feeding(g *graph.Graph, block string) (c graph.Connection) {
	all := g.Connections()
	if i := slices.IndexFunc(all, func(c graph.Connection) bool { return c.To == block && c.ToPort == "in" }); i >= 0 {
		c = all[i]
	}
	return c
}

func (p Plan) build(gain string) (*rig, error) {
	config := p.Config
	config.Set = append(slices.Clip(config.Set), flowfile.Setting{Name: GainVariable, Value: gain, Source: "--gains"})
	if note := config.Options.Note; note != nil {
		// The flowgraph's own counter makes every remark that the user can act on.
		config.Options.Note = func(block, text string) {
			if !strings.HasPrefix(block, "experiment.") || !strings.HasSuffix(block, ".counter") {
				note(block, text)
			}
		}
	}
	flow, err := p.File.Build(config)
	if err != nil {
		return nil, err
	}
	r, g := &rig{flow: flow}, flow.Graph
	r.sink, _ = blockOf[*radio.Sink](flow)
	r.source, _ = blockOf[*radio.Source](flow)
	r.ber, _ = g.Block("ber").(*rx.Counter)
	estimator := feeding(g, feeding(g, "ber").From)
	observations := graph.Output[stream.Observation](g, estimator.From, estimator.FromPort)
	switch {
	case r.sink == nil || r.source == nil || r.ber == nil || observations == nil:
		return nil, p.refuse(`the experiment needs a usrp_sink, a usrp_source, and a detector that feeds a counter named ber; start from "smflow new NAME --from usrp_link"`)
	case r.ber.Frames == 0:
		return nil, p.refuse("with frames = 0 the first step would never end; set frames, such as 1000")
	}
	if r.source.Args == "sim" {
		r.source.Args = simulatedRoom
	}
	r.detector = graph.Add(g, "experiment.ed-ml", graph.Default[rx.EDML]())
	coherent := graph.Add(g, "experiment.c-ml", graph.Default[rx.CML]())
	for i, detector := range [detectors]*rx.Detector{&r.detector.Detector, &coherent.Detector} {
		name := "experiment." + detectorNames[i]
		counter := graph.Add(g, name+".counter", &rx.Counter{Seed: r.ber.Seed, Frames: r.ber.Frames})
		r.collectors[i] = graph.Add(g, name+".bins", &collector{width: p.BinWidth, bins: map[int]tally{}})
		graph.Connect(observations, &detector.In)
		graph.Connect(&detector.Out, &counter.In)
		graph.Connect(&counter.PerFrame, &r.collectors[i].In)
	}
	return r, nil
}

// Uses is what an experiment touches outside the program.
type Uses struct {
	TXArgs, RXArgs string   // device arguments
	Files          []string // that the flowgraph reads or writes
}

// Check builds every step without opening a radio.
func (p Plan) Check() (uses Uses, err error) {
	settings := map[string]bool{}
	for _, gain := range p.Gains {
		r, err := p.build(gain)
		if err == nil {
			err = r.flow.Check()
		}
		if err != nil {
			return uses, err
		}
		needs := r.flow.Graph.Needs()
		uses = Uses{r.sink.Args, r.source.Args, slices.Concat(needs.Reads, needs.Writes)}
		settings[fmt.Sprint(r.sink.Gain)] = true
	}
	if len(settings) == 1 && slices.ContainsFunc(p.Gains, func(gain string) bool { return gain != p.Gains[0] }) {
		return uses, p.refuse(`every step would have the same gain; give the usrp_sink gain = "$` + GainVariable + `"`)
	}
	return uses, nil
}

func (p Plan) refuse(problem string) error {
	return flowfile.Faults{{File: p.File.Name(), Problem: problem}}
}

// Run measures one step after another, and then simulates. If it fails or is
// interrupted, the result holds what was measured until then.
func (p Plan) Run(ctx context.Context) (*Result, error) {
	result := &Result{Version: resultVersion, Smflow: provenance.Version(), Flowgraph: p.File.Name(), BinWidth: p.BinWidth}
	bins := map[int][detectors]tally{}
	var link stream.Reception
	var failure error
	for _, gain := range p.Gains {
		r, err := p.build(gain)
		if err == nil {
			err = r.flow.Run(ctx)
		}
		// A step that failed may have blocks that are still running.
		if err != nil {
			if ctx.Err() == nil || !errors.Is(err, context.Canceled) {
				failure = err
			}
			result.Incomplete = true
			break
		}
		link, _ = stream.AnyReceptionOf(r.detector.In.Format(), "in") // the detector has checked it
		result.Vars = r.flow.Vars
		result.TXArgs, result.RXArgs = r.sink.Args, r.source.Args
		delete(result.Vars, GainVariable)
		step := r.step(bins)
		if result.Steps = append(result.Steps, step); p.Stepped != nil {
			p.Stepped(step)
		}
		if result.Incomplete = ctx.Err() != nil; result.Incomplete {
			break
		}
	}
	result.Bins = sortedRows(bins)
	if len(result.Bins) == 0 {
		if failure == nil {
			failure = errors.New("no frame was received at any gain: try usrp_link first, and see docs/usrp.md")
		}
		return result, failure
	}
	return result, errors.Join(failure, result.simulate(link))
}

// step sums up a finished run, and adds its frames to the bins.
func (r *rig) step(bins map[int][detectors]tally) Step {
	var whole [detectors]tally
	lost := r.ber.Result.Get().FramesLost
	for i, c := range r.collectors {
		whole[i] = c.whole
		whole[i].FramesLost = lost
		for index, t := range c.bins {
			bin := bins[index]
			bin[i].add(t)
			bins[index] = bin
		}
	}
	return Step{Row: newRow(whole), FramesLost: lost, Findings: r.flow.Graph.Findings(), TX: r.sink.Status.Get(), RX: r.source.Status.Get()}
}
