package iq

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

func init() {
	flowfile.Register[Diagnosis]("diagnosis", `Says what a recording holds, and what to try, if no frame is found in it

It judges from what the sync block saw, and from excerpts that file_source
keeps: their power, their spectrum and the length of their symbols. Its finding,
no_frame, replaces the sync block's own. Once a frame has been found, it only
says if many samples lie at full scale.

	connect = ["sync.frames -> diagnosis"]

	[blocks.diagnosis]
	type = "diagnosis"`)
}

const (
	// shortestSymbol is in samples. Shorter periods come of misread or interleaved samples.
	shortestSymbol = 2.1
	// sameLength is twice the relative error in a measured symbol's length.
	sameLength = 0.002
	// farFromCentre is a carrier offset, in cycles a symbol, at which frames are missed.
	farFromCentre = 0.1
	// mentionedClipping is a share of the samples.
	mentionedClipping = 0.01
)

// Diagnosis explains why no frame was found in a recording.
type Diagnosis struct {
	In graph.In[stream.Frame] `help:"the frames found in a file_source's samples"`

	SPS        int     `param:"sps" default:"12" min:"1" help:"samples per symbol that the receiver expects"`
	SymbolRate float64 `param:"symbol_rate" default:"1e6" min:"1e-3" help:"symbols per second that the receiver expects"`

	Result graph.Result[DiagnosisReport]

	env    *graph.Env
	source *Recording
	miss   stream.Miss
}

// DiagnosisReport is the result of a [Diagnosis] that had something to explain.
type DiagnosisReport struct{ finding graph.Finding }

// String is empty: all that there is to say is in the finding.
func (DiagnosisReport) String() string { return "" }

// Findings implements [graph.Diagnosis].
func (r DiagnosisReport) Findings() []graph.Finding { return []graph.Finding{r.finding} }

// Setup implements [graph.Block].
func (d *Diagnosis) Setup(env *graph.Env) (err error) {
	d.env = env
	d.source, err = sourceOf(d.In.Format())
	return err
}

// Run implements [graph.Block].
func (d *Diagnosis) Run(context.Context) error {
	found := false
	for _, ok := d.In.Recv(); ok; _, ok = d.In.Recv() {
		found = true
	}
	unexplained := !found
	d.miss.Saw = "nothing that the receiver takes for a frame"
	if search, ok := graph.Attr[stream.Search](d.In.Format()); ok {
		d.miss, unexplained = search.Miss()
	}
	switch {
	case d.env.Interrupted():
	case unexplained:
		err := d.source.takeExcerpts(keptExcerpts)
		d.Result.Set(DiagnosisReport{graph.Finding{Code: "no_frame", Text: d.explain()}})
		return err
	case found:
		err := d.source.takeExcerpts(fewExcerpts)
		d.nameClipping()
		return err
	}
	return nil
}

const (
	fewExcerpts     = 6
	notableClipping = 0.02
)

// nameClipping backs up the sync block, to which the clipping of I and Q can look
// like a gain that moves with the phase.
func (d *Diagnosis) nameClipping() {
	source := d.source
	source.mu.Lock()
	defer source.mu.Unlock()
	for antenna, excerpts := range source.excerpts {
		if l := excerpts.Levels(source.file.Peak()[antenna]); l.FullScale > notableClipping && !l.Unscaled {
			d.Result.Set(DiagnosisReport{graph.Finding{Code: "clipping", Unexplained: true, Text: fmt.Sprintf(
				"about %.0f %% of the samples of receive antenna %d lie at full scale; lower the receive gain", 100*l.FullScale, antenna)}})
			return
		}
	}
}

func (d *Diagnosis) explain() string {
	source := d.source
	source.mu.Lock()
	defer source.mu.Unlock()
	lines := []string{fmt.Sprintf("no frame was found in %s, read as %s", samplesOf(source.samples, source.file.Antennas), source.file.Type)}
	var strongest *survey.Excerpts
	var levels survey.Levels
	for antenna, excerpts := range source.excerpts {
		if l := excerpts.Levels(source.file.Peak()[antenna]); l.Power > levels.Power {
			strongest, levels = excerpts, l
		}
	}
	switch {
	case source.samples == 0:
		lines = append(lines, "try: check the program that wrote the recording")
	case strongest == nil:
		lines = append(lines, "saw: nothing but zeros", "try: check the program that wrote the recording")
	default:
		lines = append(lines, d.explainSignal(strongest, levels)...)
	}
	return strings.Join(lines, "\n  ")
}

func (d *Diagnosis) explainSignal(excerpts *survey.Excerpts, levels survey.Levels) []string {
	saw := fmt.Sprintf("saw: a power of %.1f dBFS", survey.Decibels(levels.Power))
	var try []string
	antennasSettled := false
	shape, centre := excerpts.Shape()
	sps := excerpts.SamplesPerSymbol()
	switch {
	case d.miss.Decisive:
		try = append(try, d.miss.Try)
	case d.miss.Short:
		try = append(try, "record for longer")
		if sps >= shortestSymbol && math.Abs(sps/d.expectedSPS()-1) > sameLength {
			saw += fmt.Sprintf(", with a period of %.4g samples that may be its symbols", sps)
			advice, setsAntennas := d.adviseOnSymbols(sps, centre)
			try, antennasSettled = append(try, advice), setsAntennas
		}
	case shape == survey.Flat:
		saw += ", spread evenly over the spectrum, as noise is"
		try = append(try, "check the tuning, the gain and the cables, and that the transmitter was on", d.adviseOnFrame())
	case shape == survey.Line:
		saw += ", nearly all in one line " + d.offset(centre) + ", as of a tone or DC"
		try = append(try, "check the tuning, and that the transmitter was sending frames")
	case sps < shortestSymbol:
		saw += ", centred " + d.offset(centre) + ", with no symbol rate to be made out"
		try = append(try, "it may be another kind of signal, under interference or too weak: check the tuning and the gain", d.adviseOnFrame())
	default:
		saw += fmt.Sprintf(", centred %s, with a period of %.4g samples that may be its symbols", d.offset(centre), sps)
		advice, setsAntennas := d.adviseOnSymbols(sps, centre)
		try, antennasSettled = append(try, advice), setsAntennas
		if math.Abs(sps/d.expectedSPS()-1) > sameLength && !antennasSettled {
			try = append(try, "if the rates are right, it is another kind of signal, or interference covers it: check the tuning", d.adviseOnFrame())
		}
	}
	if levels.FullScale > mentionedClipping && !levels.Unscaled {
		saw += fmt.Sprintf("; %.0f %% of the samples are clipped", 100*levels.FullScale)
		try = append(try, "record with less gain")
	}
	if d.source.file.AntennasAssumed && shape != survey.Line && !d.miss.Decisive && !antennasSettled {
		try = append(try, fmt.Sprintf("a raw file does not say how many antennas it interleaves; if that is not %d, set nr", d.source.file.Antennas))
	}
	const indent = "\n       "
	return []string{saw + indent + d.miss.Saw, "try: " + strings.Join(try, indent)}
}

// adviseOnFrame is for a signal that may well hold frames, but not those that were looked for.
func (d *Diagnosis) adviseOnFrame() string {
	if layout, described := stream.LayoutOf(d.In.Format()); described && !layout.HasHeader() {
		return "check known, nt and rolloff against the transmitter's, that the carrier is within a twentieth of the symbol rate, " +
			"and that I and Q are not swapped"
	}
	return "the signal may have another frame than smflow's own: give its known symbols with known = FILE (docs/own-frames.md)"
}

// expectedSPS is the length of a symbol in the recording's own samples.
func (d *Diagnosis) expectedSPS() float64 {
	if d.source.resampledFrom > 0 {
		return d.source.resampledFrom / d.SymbolRate
	}
	return float64(d.SPS)
}

// adviseOnSymbols also reports whether its advice gives the number of antennas.
func (d *Diagnosis) adviseOnSymbols(sps, centre float64) (advice string, setsAntennas bool) {
	expected, source := d.expectedSPS(), d.source
	antennas := float64(source.file.Antennas) * sps / expected
	asExpected := math.Abs(sps/expected-1) < sameLength
	switch {
	case asExpected && math.Abs(centre*sps) > farFromCentre:
		return "the signal is too far from the centre: tune the radio to it, or shift it with a carrier_offset block", false
	case asExpected:
		return "the symbol rate is right, so " + d.adviseOnFrame(), false
	case source.file.AntennasAssumed && math.Abs(antennas/math.Round(antennas)-1) < sameLength:
		return fmt.Sprintf("set nr = %.0f, which would make the symbols as long as expected", antennas), true
	case source.SampleRate > 0:
		return fmt.Sprintf("a symbol should take %.4g samples: set symbol_rate (about %.3g here), or correct sample_rate", expected, source.SampleRate/sps), false
	}
	return fmt.Sprintf("a symbol should take %d samples: set sample_rate to the recording's (about %.3g, if symbol_rate = %g is right)",
		d.SPS, sps*d.SymbolRate, d.SymbolRate), false
}

func (d *Diagnosis) offset(cyclesPerSample float64) string {
	thousandths := float64(int(math.Round(cyclesPerSample * 1e3))) // never -0
	if d.source.SampleRate > 0 {
		return fmt.Sprintf("at %.0f kHz", thousandths*d.source.SampleRate/1e6)
	}
	return fmt.Sprintf("at %g of the sample rate", thousandths/1e3)
}
