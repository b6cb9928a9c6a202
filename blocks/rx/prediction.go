package rx

import (
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/rng"
	"github.com/smflow/smflow/internal/phy/sm"
)

// predictionBatch is how many symbols are simulated at once.
const predictionBatch = 64

// predictionBatches returns how much to simulate for a stream's given frame.
// The first ones get most, so that a short run has a prediction too.
func predictionBatches(frame, length int64) int {
	const mostSymbols, wholeFrames, quarterFrames = 2048, 8, 64
	batches := int(min(length, mostSymbols)+predictionBatch-1) / predictionBatch
	switch {
	case frame < wholeFrames:
		return batches
	case frame < quarterFrames:
		return (batches + 3) / 4
	}
	return 1
}

// predictor finds the error rate that a detector would have if the link were
// nothing but the estimated gains and white noise. It simulates such a link, so
// it holds for any rule and alphabet.
type predictor struct {
	kernel      *sm.Detector
	reception   stream.Reception
	gainError   float64
	frameLength int64

	fader         *sm.Fader
	lanes         [][]float32
	sent, decided [predictionBatch]uint16
}

// newPredictor returns nil, which predicts nothing, unless the observations
// say that their gains are estimates.
func newPredictor(in graph.Format, kernel *sm.Detector) *predictor {
	estimates, ok := graph.Attr[stream.Estimated](in)
	packets, framed := graph.Attr[stream.Packets](in)
	reception, err := stream.AnyReceptionOf(in, "in")
	if !ok || !framed || err != nil {
		return nil
	}
	p := &predictor{
		kernel: kernel, reception: reception, gainError: estimates.GainError,
		frameLength: int64(packets.SymbolsOf(reception.Alphabet)), fader: sm.NewFader(reception.Alphabet, reception.NR),
	}
	p.lanes = dsp.Lanes[float32](reception.Lanes(), predictionBatch)
	return p
}

// tag adds a prediction to each frame that starts in observations, whose first
// item has the given offset.
func (p *predictor) tag(tags []graph.Tag, offset int64, observations [][]float32) []graph.Tag {
	if p == nil {
		return tags
	}
	for at := 0; at < len(tags); at++ {
		if start := tags[at].Offset; tags[at].Key == stream.TagFrame {
			rate := p.simulate(observations, int(start-offset), start/p.frameLength)
			tags = slices.Insert(tags, at+1, graph.Tag{Offset: start, Key: stream.TagPredicted, Value: rate})
		}
	}
	return tags
}

func (p *predictor) simulate(observations [][]float32, item int, frame int64) float64 {
	received := 2 * p.reception.NR
	for i := received; i < len(p.lanes); i++ {
		dsp.Fill(p.lanes[i], observations[i][item])
	}
	sigma := float32(math.Sqrt(float64(p.lanes[len(p.lanes)-1][0]) * (1 + p.gainError) / 2))
	// Every count is a power of two, so the last symbol has all the bits that any has.
	valid := uint16(p.reception.Size() - 1)
	if p.reception.Codebook == nil {
		valid = uint16(len(p.reception.Patterns)-1) | uint16(len(p.reception.Points)-1)<<8
	}
	batches, errors := predictionBatches(frame, p.frameLength), 0
	for batch := range batches {
		key := rng.Key(frame).Sub(batch)
		for k := range p.sent {
			p.sent[k] = uint16(key.Uint64(uint64(k))) & valid
		}
		for i, lane := range p.lanes[:received] {
			key.Sub(i).Normal(lane, 0, sigma)
		}
		p.fader.Add(p.lanes, p.sent[:])
		p.kernel.Detect(p.decided[:], p.lanes, 0)
		for k, symbol := range p.sent {
			if p.decided[k] != symbol {
				errors++
			}
		}
	}
	return float64(errors) / float64(batches*predictionBatch)
}

// Prediction compares the symbol errors of a framed link with those that its
// estimated gains and noise would cause alone.
type Prediction struct {
	// SER is the predicted symbol error rate.
	SER float64 `json:"ser"`
	// Resolution is the least rate above zero that the prediction could have.
	Resolution float64 `json:"resolution"`

	frames, symbols, counted int64
	// The predicted errors, their variance, and the most that one simulated error stands for.
	errors, variance, weight float64
}

// count takes in a frame, if its tags hold a prediction.
func (p *Prediction) count(tags []graph.Tag, symbols, symbolErrors int64) {
	for _, tag := range tags {
		if tag.Key == stream.TagPredicted {
			errors := tag.Value * float64(symbols)
			weight := float64(symbols) / float64(predictionBatch*predictionBatches(p.frames, symbols))
			p.add(Prediction{frames: 1, symbols: symbols, counted: symbolErrors, errors: errors, variance: errors * weight, weight: weight})
		}
	}
}

// add extends p by the frames of another run.
func (p *Prediction) add(other Prediction) {
	if other.symbols == 0 {
		return
	}
	p.frames, p.symbols, p.counted = p.frames+other.frames, p.symbols+other.symbols, p.counted+other.counted
	p.errors, p.variance, p.weight = p.errors+other.errors, p.variance+other.variance, max(p.weight, other.weight)
	p.SER, p.Resolution = p.errors/float64(p.symbols), p.weight/float64(p.symbols)
}

func (p Prediction) rate() string {
	if p.errors == 0 {
		return fmt.Sprintf("below %.1e", min(1, 3*p.Resolution))
	}
	return fmt.Sprintf("%.1e", p.SER)
}

// Findings implements [graph.Diagnosis].
func (e Errors) Findings() []graph.Finding {
	p := e.Predicted
	// Estimates have errors of their own, which move a low rate by up to this factor.
	const tolerance = 2
	counted := float64(p.counted)
	chance := 4*math.Sqrt(p.variance+counted) + 10*max(1, p.weight)
	var cause string
	switch {
	case counted > tolerance*p.errors+chance:
		cause = "something else makes errors: check seed, look for clipping, interference in bursts, phase noise or missing samples, and try another detector"
	case p.errors > tolerance*counted+chance:
		cause = "the noise is not white and steady, so the estimated SNR misleads: look for interference, or distortion in the transmitter"
	default:
		return nil
	}
	return []graph.Finding{{Code: "unexplained_errors", Unexplained: true, Text: fmt.Sprintf(
		"the symbol error rate is %.1e, but the estimated gains and noise predict %s; %s", counted/float64(p.symbols), p.rate(), cause)}}
}
