package rx

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/acquire"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Estimator]("estimator", `Least-squares estimates of channel gains, noise and SNR, frame by frame

The gains come from the training symbols, whose amplitude is a; the energy
detectors use only their magnitudes. After envelope_sync the magnitudes come
from energies alone. The noise is what the known symbols leave unexplained, and
what the payload holds in directions that no transmit antenna reaches.

Receive antennas with unequal noise are weighted to make it equal, and each frame
is scaled so that its gains have unit mean square. If the gains move within a
frame, by fading or by an antenna's own carrier offset, they are followed through
the payload from decisions.

	h = mean(r)/a   or   |h|² = (mean(|r|²) − σ²)/a²;   SNR = mean(|h|²)/σ²

	[blocks.estimator]
	type = "estimator"`)
}

// Estimator turns synchronised frames into observations of their payloads.
type Estimator struct {
	In     graph.In[complex64]           `help:"frames from a sync block"`
	Out    graph.Out[stream.Observation] `help:"each payload symbol with the estimates, and each frame's SNR as a tag"`
	Result graph.Result[ChannelReport]

	estimator *acquire.Estimator
	layout    frame.Layout
	rate      symbolRate
}

// ChannelReport is the result of an [Estimator].
type ChannelReport struct {
	Frames int64 `json:"frames"`
	// SNRdB is the mean over the frames of the SNR as a ratio, in dB.
	SNRdB float64 `json:"snr_db"`
	// LatestSNRdB is the latest frame's SNR.
	LatestSNRdB float64 `json:"latest_snr_db"`
	// Magnitudes holds a recent frame's |h| at the input's scale, with a row for
	// each receive antenna. After the run, it is the last frame's.
	Magnitudes [][]float64 `json:"magnitudes"`

	findings []graph.Finding
}

// Findings implements [graph.Diagnosis].
func (r ChannelReport) Findings() []graph.Finding { return r.findings }

// String sums up the report in a line.
func (r ChannelReport) String() string {
	return fmt.Sprintf("estimated SNR %.2f dB", r.SNRdB)
}

// Setup implements [graph.Block].
func (b *Estimator) Setup(*graph.Env) error {
	format := b.In.Format()
	alphabet, mapped := stream.AlphabetOf(format)
	packets, _ := graph.Attr[stream.Packets](format)
	framing, framed := graph.Attr[stream.Framing](format)
	_, unshaped := graph.Attr[stream.Power](format)
	if _, oversampled := graph.Attr[stream.Pulse](format); !mapped || !framed || unshaped || oversampled {
		return graph.BadPort("in", "its samples are not synchronised frames; feed it from sync or envelope_sync")
	}
	_, blind := graph.Attr[stream.PhaseBlind](format)
	b.layout = frame.NewLayout(alphabet, packets.Bits, framing.Training)
	if blind && b.layout.Generalised() && len(alphabet.Patterns) > frame.MaxTrainedPatterns {
		return graph.BadPort("in", "holds only magnitudes, from which the gains of at most %d patterns of antennas can be learnt, and %s has %d; "+
			"lower nt or active, or use the IQ receiver", frame.MaxTrainedPatterns, alphabet, len(alphabet.Patterns))
	}
	if b.rate, framed = graph.Attr[symbolRate](format); !framed { // a user's own sync block
		b.rate = symbolRate{hertz: 1e6, assumed: true}
	}
	b.estimator = acquire.NewEstimator(b.layout, format.Lanes, blind)
	format = graph.WithAttr(graph.WithoutAttr[stream.Framing](format), estimated{b.estimator.GainError()})
	b.Out.SetFormat(stream.WithReception(format, stream.Reception{Alphabet: b.estimator.Alphabet, NR: format.Lanes}))
	return nil
}

// detailsEvery spaces out the reports of magnitudes and findings, which allocate.
const detailsEvery = 32

// Run implements [graph.Block].
func (b *Estimator) Run(context.Context) error {
	var report ChannelReport
	var snrSum float64
	addDetails := func() {
		report.Magnitudes, report.findings = magnitudes(b.estimator.Gains), findingsOf(b.estimator.Faults(b.rate.hertz))
	}
	for frame, err := range stream.ReadFrames(&b.In, b.layout.Length()) {
		if err != nil {
			return err
		}
		code, _ := frame.Tag(stream.TagCode)
		b.estimator.Estimate(frame.Lanes, frame.Sequence, int(code))
		snr := boundedSNR(b.estimator.Power / b.estimator.Noise)
		if report.Frames%detailsEvery == 0 {
			addDetails()
		}
		report.Frames, snrSum = report.Frames+1, snrSum+snr
		report.SNRdB, report.LatestSNRdB = 10*math.Log10(snrSum/float64(report.Frames)), 10*math.Log10(snr)
		b.Result.Set(report)
		if !b.send(frame, report.LatestSNRdB) {
			break
		}
	}
	if report.Frames > 0 {
		addDetails()
		b.Result.Set(report)
	}
	return nil
}

// boundedSNR keeps an SNR between -30 and 150 dB, so that it is a number.
func boundedSNR(snr float64) float64 {
	if snr > 1e-3 {
		return min(snr, 1e15)
	}
	return 1e-3
}

func magnitudes(gains [][]complex128) [][]float64 {
	rows := make([][]float64, len(gains[0]))
	for i := range rows {
		rows[i] = make([]float64, len(gains))
		for n := range gains {
			if size := cmplx.Abs(gains[n][i]); size < math.Inf(1) {
				rows[i][n] = size
			}
		}
	}
	return rows
}

func (b *Estimator) send(frame *stream.FrameItems[complex64], snrDB float64) bool {
	for at := 0; at < b.layout.PayloadSymbols; {
		c := b.Out.Next(min(b.Out.Size(), b.layout.PayloadSymbols-at))
		if at == 0 {
			for _, tag := range frame.Tags {
				if tag.Offset == frame.Offset {
					c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: tag.Key, Value: tag.Value})
				}
			}
			c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagSNR, Value: snrDB})
		}
		b.estimator.Observe(modem.Planes(c.Lanes), at)
		at += c.Len()
		if !b.Out.Send(c) {
			return false
		}
	}
	return true
}
