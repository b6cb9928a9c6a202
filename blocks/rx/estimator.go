package rx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/acquire"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Estimator]("estimator", `Least-squares estimates of channel gains, noise and SNR, frame by frame

It reads the frame's layout from the stream. In the stock frame the gains come
from the training symbols X. In a frame given by known, the carrier is first
followed through the payload; X then holds all known symbols, and soft decisions
refine the result. After envelope_sync the gains are magnitudes. The noise is what
the known symbols and the payload leave unexplained.

Receive antennas with unequal noise are weighted to make it equal, and each frame
is scaled so that its gains have unit mean square. If the gains move within a
frame, by fading or by an antenna's own carrier offset, they are followed through
the payload from decisions.

	H = R·Xᴴ·(X·Xᴴ)⁻¹;   SNR = mean(|h|²)/σ²

	[blocks.estimator]
	type = "estimator"`)
}

// Estimator turns synchronised frames into observations of their payloads.
type Estimator struct {
	In     graph.In[complex64]           `help:"frames from a sync block"`
	Out    graph.Out[stream.Observation] `help:"each payload symbol with the estimates, and each frame's SNR as a tag"`
	Result graph.Result[ChannelReport]

	estimator                  *acquire.Estimator
	frameLength, payloadLength int
	symbolRate                 float64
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
	alphabet, mapped := stream.AnyAlphabetOf(format)
	layout, framed := stream.LayoutOf(format)
	_, unshaped := graph.Attr[stream.Power](format)
	if _, oversampled := graph.Attr[stream.Pulse](format); !mapped || !framed || unshaped || oversampled {
		return graph.BadPort("in", "its samples are not synchronised frames; feed it from sync or envelope_sync")
	}
	b.frameLength, b.payloadLength = layout.Len(), len(layout.Rows(stream.RolePayload))
	var err error
	if b.estimator, err = newEstimator(format, layout, alphabet); err != nil {
		return graph.BadPort("in", "%v", err)
	}
	b.symbolRate = cmp.Or(format.Rate, graph.NominalRate)
	format.Rate = 0 // only the payload goes on
	format = graph.WithAttr(format, stream.Estimated{GainError: b.estimator.GainError(), CarrierFollowed: !layout.HasHeader()})
	format = graph.WithAttr(graph.WithoutAttr[stream.Framing](format), layout)
	b.Out.SetFormat(stream.WithReception(format, stream.Reception{Alphabet: b.estimator.Alphabet, NR: format.Lanes}))
	return nil
}

// newEstimator's error is a clause that follows the name of the input.
func newEstimator(format graph.Format, layout stream.Layout, alphabet stream.Alphabet) (*acquire.Estimator, error) {
	_, blind := graph.Attr[stream.PhaseBlind](format)
	if err := acquire.CheckMagnitudes(alphabet); blind && err != nil {
		return nil, err
	}
	switch {
	case alphabet.Uses() > 1:
		return nil, fmt.Errorf("carries %s, but frames hold symbols of one use; run it at symbol level", alphabet)
	case len(layout.Symbols) != alphabet.NT || len(layout.Rows(stream.RolePayload)) == 0:
		return nil, fmt.Errorf("has a layout for %d antennas with %d payload rows; give it %d antennas, and a payload",
			len(layout.Symbols), len(layout.Rows(stream.RolePayload)), alphabet.NT)
	case layout.HasHeader():
		packets, _ := graph.Attr[stream.Packets](format)
		framing, _ := graph.Attr[stream.Framing](format)
		stock := frame.NewLayout(alphabet, packets.Bits, framing.Training)
		if !slices.Equal(stock.Plan().Roles, layout.Roles) {
			return nil, errors.New("has a layout with a header that is not the stock frame; use stream.StockLayout, or leave the header out")
		}
		return acquire.NewEstimator(stock, format.Lanes, blind), nil
	}
	var estimator *acquire.Estimator
	err := layout.Check()
	if err == nil {
		estimator, err = acquire.NewOwnEstimator(layout, alphabet, format.Lanes, blind)
	}
	if err != nil {
		return nil, fmt.Errorf("holds frames whose known %w", err)
	}
	return estimator, nil
}

// detailsEvery spaces out the reports of magnitudes and findings, which allocate.
const detailsEvery = 32

// Run implements [graph.Block].
func (b *Estimator) Run(context.Context) error {
	var report ChannelReport
	var snrSum float64
	var justChanged bool
	addDetails := func() {
		report.Magnitudes, report.findings = magnitudes(b.estimator.Gains), findingsOf(b.estimator.Faults(b.symbolRate))
	}
	for frame, err := range stream.ReadFrames(&b.In, b.frameLength) {
		if err != nil {
			return err
		}
		code, _ := frame.Tag(stream.TagCode)
		// A change may fall within the frame that is tagged, so that one is forgotten too.
		_, changed := frame.Tag(graph.TagChange)
		if changed || justChanged {
			b.estimator.Restart()
		}
		justChanged = changed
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
	for at := 0; at < b.payloadLength; {
		c := b.Out.Next(min(b.Out.Size(), b.payloadLength-at))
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
