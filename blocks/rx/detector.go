package rx

import (
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/modem"
	"github.com/smflow/smflow/internal/phy/sm"
)

// AlphabetDetector holds the ports and the Setup of a detector for any points
// and patterns. A detector of your own can embed it and add only a Run. Its Setup
// refuses a codebook.
type AlphabetDetector struct {
	In  graph.In[stream.Observation] `help:"received values with channel gains and noise variance"`
	Out graph.Out[stream.Symbol]     `help:"decisions"`
	// Reception describes the input, once Setup has been called.
	Reception stream.Reception
}

// Setup implements [graph.Block].
func (b *AlphabetDetector) Setup(*graph.Env) (err error) {
	if _, err = stream.ReceptionOf(b.In.Format(), "in"); err == nil {
		b.Reception, err = setupDetector(&b.In, &b.Out)
	}
	return err
}

// CodebookDetector is [AlphabetDetector] for a detector that takes codebooks too.
// It searches the labels below Reception.Size(), over Reception.Values() values.
type CodebookDetector struct{ AlphabetDetector }

// Setup implements [graph.Block].
func (b *CodebookDetector) Setup(*graph.Env) (err error) {
	b.Reception, err = setupDetector(&b.In, &b.Out)
	return err
}

func setupDetector(in *graph.In[stream.Observation], out *graph.Out[stream.Symbol]) (stream.Reception, error) {
	format := in.Format()
	reception, err := stream.AnyReceptionOf(format, "in")
	format.Lanes = 1
	out.SetFormat(stream.WithAlphabet(format, reception.Alphabet))
	return reception, err
}

// Detector is [AlphabetDetector] for a detector that knows only the levels of
// unipolar PAM from one antenna at a time. Its Setup refuses other alphabets.
type Detector struct {
	In  graph.In[stream.Observation] `help:"received values with channel gains and noise variance"`
	Out graph.Out[stream.Symbol]     `help:"decisions"`
	// Link describes the input, once Setup has been called.
	Link stream.Link

	reception stream.Reception
}

// Setup implements [graph.Block].
func (b *Detector) Setup(*graph.Env) error {
	err := b.setupAnyAlphabet()
	if err == nil && b.Link.NT == 0 {
		return graph.BadPort("in", "carries %s, but this detector knows only up to 64 levels of unipolar PAM from one of 2ⁿ antennas; "+
			"use a stock detector, or embed rx.AlphabetDetector or rx.CodebookDetector in place of rx.Detector", b.reception.Alphabet)
	}
	return err
}

// setupStock is the Setup of the stock detectors. It states the rule, by which
// the counter tells their decisions from those of a user's detector.
func (b *Detector) setupStock(env *graph.Env, rule sm.Rule) error {
	switch env.Block().(type) {
	case *EDML, *EDMLExact, *CML, *MRC:
	default: // a user's, which embeds a stock one and may have a Run of its own
		return b.Setup(env)
	}
	err := b.setupAnyAlphabet()
	b.Out.SetFormat(graph.WithAttr(b.Out.Format(), stream.Detection{Rule: rule.String()}))
	return err
}

func (b *Detector) setupAnyAlphabet() (err error) {
	b.reception, err = setupDetector(&b.In, &b.Out)
	b.Link, _ = graph.Attr[stream.Link](b.In.Format())
	return err
}

func (b *Detector) kernel(rule sm.Rule) *sm.Detector {
	return sm.DetectorFor(rule, b.reception.Alphabet, b.reception.NR)
}

func (b *Detector) detect(rule sm.Rule) error {
	kernel := b.kernel(rule)
	return graph.ParallelMap(&b.In, &b.Out, func() graph.Fill[stream.Observation, stream.Symbol] {
		predictor := newPredictor(b.In.Format(), kernel)
		return func(dst *graph.Chunk[stream.Symbol], src *graph.Chunk[stream.Observation]) {
			kernel.Detect(modem.Words(dst.Lanes[0]), modem.Planes(src.Lanes), 0)
			dst.Tags = predictor.tag(dst.Tags, dst.Offset, modem.Planes(src.Lanes))
		}
	})
}
