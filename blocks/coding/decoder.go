package coding

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/modem"
)

func init() {
	flowfile.Register[Decoder]("decoder", `Decodes the frames that have a code, from their log-likelihood ratios

An LDPC word gets layered belief propagation, until it meets every check or has
had its iterations. These are shared among the passes. Between two passes, what
the code has found of each bit goes back into the soft detector's sums, which
helps the other bits of the same symbol. A convolutional word gets the Viterbi
algorithm, once, and a registered code its own decoder.

Frames without a code give no output.

	[blocks.decoder]
	type = "decoder"
	passes = 1`)
}

// Decoder is the decoder for all of the encoder's codes.
type Decoder struct {
	WordDecoder
	Passes     int `param:"passes" default:"10" min:"1" max:"100" help:"the most rounds between the soft detector and the LDPC decoder"`
	Iterations int `param:"iterations" default:"50" min:"1" max:"10000" help:"the most LDPC iterations for a word, over all passes; each pass gets at least one"`
	Result     graph.Result[Report]

	passes int // that can be made

	mu     sync.Mutex
	report Report
}

// Report is the result of a [Decoder] that has had a coded frame.
type Report struct {
	Codes []string `json:"codes"`
	// Detector names the likelihood, unless the soft detector is the user's own.
	Detector string `json:"detector,omitempty"`
	Frames   int64  `json:"frames"`
	// Passes is summed over the frames.
	Passes int64 `json:"passes"`
	// The rest count LDPC words alone. An unsolved one still fails a check.
	LDPCWords  int64 `json:"ldpc_words"`
	Unsolved   int64 `json:"unsolved"`
	Iterations int64 `json:"iterations"`
}

// String sums up the report in a line.
func (r Report) String() string {
	text := strings.Join(r.Codes, " and ")
	if r.Detector != "" {
		text += " after " + r.Detector
	}
	if r.LDPCWords > 0 {
		text += fmt.Sprintf("; on average %.1f iterations in %.1f passes; %d of %d words unsolved",
			float64(r.Iterations)/float64(r.LDPCWords), float64(r.Passes)/float64(r.Frames), r.Unsolved, r.LDPCWords)
	}
	return text
}

// Idle implements [flowfile.Idler]. The limits count even with no code, since a
// recording's frames may name one.
func (b *Decoder) Idle() bool {
	usual := graph.Default[Decoder]()
	return codes.IsNone(b.Code) && b.Passes == usual.Passes && b.Iterations == usual.Iterations
}

// Setup implements [graph.Block].
func (b *Decoder) Setup(env *graph.Env) error {
	if err := b.WordDecoder.Setup(env); err != nil {
		return err
	}
	b.passes = 1
	switch {
	case b.frameBits == 0:
		b.noteNoLDPC("without a code")
	case b.expected != nil && b.expected.LDPC == nil:
		b.noteNoLDPC(b.otherKind())
	case b.Passes == 1:
	case b.detector == "":
		env.Unused("passes", "behind a soft detector of your own, which the decoder cannot ask again")
	case !b.Observations.Connected():
		env.Unused("passes", "until the soft detector's input also feeds %s.observations", env.Name())
	default:
		b.passes = b.Passes
	}
	return nil
}

func (b *Decoder) otherKind() string {
	if b.expected != nil && b.expected.Convolutional() {
		return "on a convolutional code"
	}
	return "on a code that is not LDPC"
}

func (b *Decoder) noteNoLDPC(reason string) {
	if b.Passes > 1 {
		b.env.Unused("passes", "%s", reason)
	}
	b.env.Unused("iterations", "%s", reason)
}

// Run implements [graph.Block].
func (b *Decoder) Run(context.Context) error {
	var kept *keptObservations
	if b.passes > 1 {
		kept = &keptObservations{frames: map[int64][][]float32{}}
	}
	uncoded, err := b.run(kept, func() frameDecoder { return b.newFrameDecoder(kept) })
	switch {
	case uncoded > 0 && b.expected != nil:
		b.env.NoteParam("code", "has no effect on the frames that were sent without a code")
	case b.report.LDPCWords > 0:
	case b.report.Frames > 0:
		b.noteNoLDPC(b.otherKind())
	case err == nil && b.expected == nil:
		b.noteNoLDPC("without a code")
	}
	return err
}

func (b *Decoder) newFrameDecoder(kept *keptObservations) frameDecoder {
	var decoder *fec.Decoder
	var observations [][]float32
	var observed bool // by the demapper, which most frames never need
	demapper := &demapper{likelihood: b.likelihood}
	effort := fec.Effort{Iterations: b.Iterations, Passes: b.passes, Demap: func(llr, priors []float32) {
		if !observed {
			demapper.observe(observations)
		}
		observed = true
		demapper.demap(llr, priors)
	}}
	return func(layout *fec.Frame, dst *graph.Chunk[stream.Bit], src *graph.Chunk[stream.LLR]) {
		if decoder == nil || decoder.Frame != layout {
			decoder = fec.NewDecoder(layout)
		}
		if observed = false; kept != nil {
			if observations = kept.exchange(src.Offset, observations); observations == nil {
				graph.Fail(fmt.Errorf("the frame at LLR %d has no observations; feed the soft detector and that port from the same output", src.Offset))
			}
		}
		b.record(layout, decoder.Decode(modem.Bytes(dst.Lanes[0]), modem.Planes(src.Lanes)[0], effort))
	}
}

func (b *Decoder) record(layout *fec.Frame, outcome fec.Outcome) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := &b.report
	if !slices.Contains(r.Codes, layout.Name) {
		r.Codes = slices.Sorted(slices.Values(append(slices.Clone(r.Codes), layout.Name)))
	}
	r.Detector, r.Frames, r.Passes = b.detector, r.Frames+1, r.Passes+int64(outcome.Passes)
	if layout.LDPC != nil {
		r.LDPCWords += int64(layout.Words)
		r.Unsolved += int64(outcome.Unsolved)
		r.Iterations += int64(outcome.Iterations)
	}
	b.Result.Set(*r)
}

// keptObservations takes each frame's observations to whichever core decodes it.
type keptObservations struct {
	mu     sync.Mutex
	frames map[int64][][]float32 // by the offset of the frame's LLRs
	spare  [][][]float32
}

// add returns lanes to fill.
func (k *keptObservations) add(offset int64, lanes, symbols int) (frame [][]float32) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if last := len(k.spare) - 1; last >= 0 {
		frame, k.spare = k.spare[last], k.spare[:last]
	} else {
		frame = slices.Collect(slices.Chunk(make([]float32, lanes*symbols), symbols))
	}
	k.frames[offset] = frame
	return frame
}

// exchange hands out a frame's lanes, and takes back those of the one before.
func (k *keptObservations) exchange(offset int64, used [][]float32) [][]float32 {
	k.mu.Lock()
	defer k.mu.Unlock()
	if used != nil {
		k.spare = append(k.spare, used)
	}
	defer delete(k.frames, offset)
	return k.frames[offset]
}
