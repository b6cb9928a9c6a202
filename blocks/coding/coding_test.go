package coding_test

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/smflow/smflow/blocks/channel"
	"github.com/smflow/smflow/blocks/coding"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// link is a framed symbol-level link with five bits a symbol, so that symbols
// straddle words and the last one is padded.
type link struct {
	*graph.Graph
	channel *channel.Rayleigh
	counter *rx.Counter
}

const frames, frameBits = 6, 1301

func newLink(code string, snrDB float64, options graph.Options) link {
	g := graph.New(options)
	bits := graph.Add(g, "bits", &tx.Bits{Seed: 1, Frames: frames, FrameBits: frameBits, Code: code})
	encoder := graph.Add(g, "encoder", &coding.Encoder{Code: code, FrameBits: frameBits})
	mapper := graph.Add(g, "mapper", graph.Default[tx.Mapper]())
	mapper.M, mapper.Kind = 16, "qam"
	l := link{g, graph.Add(g, "channel", graph.Default[channel.Rayleigh]()), graph.Add(g, "ber", &rx.Counter{Seed: 1})}
	l.channel.SNRdB = snrDB
	detector := graph.Add(g, "detector", graph.Default[rx.CML]())
	graph.Connect(&bits.Out, &encoder.In)
	graph.Connect(&encoder.Out, &mapper.In)
	graph.Connect(&mapper.Out, &l.channel.In)
	graph.Connect(&l.channel.Ideal, &detector.In)
	graph.Connect(&detector.Out, &l.counter.In)
	return l
}

func (l link) decodeWith(soft *coding.SoftOutput, decoder *coding.WordDecoder) {
	graph.Connect(&l.channel.Ideal, &soft.In)
	graph.Connect(&l.channel.Ideal, &decoder.Observations)
	graph.Connect(&soft.Out, &decoder.In)
	graph.Connect(&decoder.Out, &l.counter.Decoded)
}

func (l link) stockSoft(code string) *coding.SoftOutput {
	return &graph.Add(l.Graph, "soft", &coding.SoftDetector{Detector: "c-ml", Code: code}).SoftOutput
}

func (l link) stockDecoder(passes int) *coding.WordDecoder {
	return &graph.Add(l.Graph, "decoder", &coding.Decoder{Passes: passes, Iterations: 50}).WordDecoder
}

func tap[T any](l link, name string, out *graph.Out[T]) *graphtest.Stream[T] {
	sink := graph.Add(l.Graph, name, &graphtest.Sink[T]{})
	graph.Connect(out, &sink.In)
	return &sink.Stream
}

func (l link) run(t *testing.T) rx.Errors {
	t.Helper()
	require.NoError(t, l.Run(t.Context()))
	return l.counter.Result.Get()
}

// ownSoft is the coherent soft detector, from its definition.
type ownSoft struct{ coding.SoftOutput }

func (b *ownSoft) Run(context.Context) error {
	r := b.Reception
	return b.EachSymbol(func(llr []stream.LLR, c *graph.Chunk[stream.Observation], k int) {
		sums := make([][2]float64, len(llr))
		for pattern := range r.Patterns {
			for point := range r.Points {
				var distance float64
				for i := range r.NR {
					distance += math.Pow(cmplx.Abs(complex128(r.Received(c, k, i)-r.Expected(c, k, i, stream.NewSymbol(pattern, point)))), 2)
				}
				label := pattern*len(r.Points) + (point ^ point>>1)
				for bit := range llr {
					sums[bit][label>>(len(llr)-1-bit)&1] += math.Exp(-distance / float64(r.Noise(c, k)))
				}
			}
		}
		for bit, sum := range sums {
			llr[bit] = stream.LLR(math.Log(sum[0] / sum[1]))
		}
	})
}

func TestSoftDetectorMatchesItsDefinitionAlsoOnUncodedFrames(t *testing.T) {
	l := newLink("none", 8, graph.Options{ChunkItems: 100})
	stock, own := l.stockSoft("none"), graph.Add(l.Graph, "own", &ownSoft{})
	l.decodeWith(stock, l.stockDecoder(10))
	graph.Connect(&l.channel.Ideal, &own.In)
	got, want := tap(l, "got", &stock.Out), tap(l, "want", &own.Out)
	assert.Zero(t, l.run(t).Words)
	require.Len(t, got.Lanes[0], frames*frameBits)
	assert.Equal(t, graph.Tag{Offset: 5 * frameBits, Key: stream.TagFrame, Value: 5}, got.Tags[5])
	for i, llr := range want.Lanes[0] {
		require.InDelta(t, float64(max(-30, min(llr, 30))), float64(max(-30, min(got.Lanes[0][i], 30))), 0.01, "bit %d", i)
	}
}

func TestDecodingDependsOnNeitherChunksNorCores(t *testing.T) {
	for _, code := range []string{"ldpc-648-3/4", "conv-3/4"} {
		var first *graphtest.Stream[stream.Bit]
		for _, options := range []graph.Options{{Cores: 1}, {Cores: 4}, {Cores: 3, ChunkItems: 7}, {ChunkItems: 1}} {
			l := newLink(code, 7, options)
			decoder := l.stockDecoder(10)
			l.decodeWith(l.stockSoft(code), decoder)
			decoded := tap(l, "decoded", &decoder.Out)
			counts := l.run(t)
			require.Positive(t, counts.WordErrors, "the passes were needed")
			require.EqualValues(t, len(decoded.Lanes[0]), counts.Bits)
			if first == nil {
				first = decoded
			}
			require.Equal(t, first.Lanes, decoded.Lanes, "%s %+v", code, options)
			require.Equal(t, first.Tags, decoded.Tags)
		}
	}
}

func TestOwnSoftDetectorAndOwnDecoder(t *testing.T) {
	const code = "ldpc-648-1/2"
	var notes []string
	l := newLink(code, 12, graph.Options{Note: func(_, text string) { notes = append(notes, text) }})
	l.decodeWith(&graph.Add(l.Graph, "soft", &ownSoft{}).SoftOutput, l.stockDecoder(3))
	counts := l.run(t)
	assert.Equal(t, []int64{2 * frames, 0, 648 * frames}, []int64{counts.Words, counts.WordErrors, counts.Bits})
	assert.Equal(t, []string{"passes = 3 has no effect behind a soft detector of your own, which the decoder cannot ask again"}, notes)

	l = newLink(code, 12, graph.Options{})
	l.decodeWith(l.stockSoft(code), &graph.Add(l.Graph, "decoder", &Signs{}).WordDecoder)
	counts = l.run(t)
	// A wrong symbol has from one to five wrong bits.
	ser, ber := float64(counts.SymbolErrors)/float64(counts.Symbols), float64(counts.BitErrors)/float64(counts.Bits)
	assert.True(t, ser/5 < ber && ber < ser, "%v, %v", ser, ber)
}

func TestACounterWithoutADecoderSaysWhatItCounts(t *testing.T) {
	var notes []string
	counts := newLink("conv-1/2", math.Inf(1), graph.Options{Note: func(_, text string) { notes = append(notes, text) }}).run(t)
	assert.Equal(t, []int64{0, frames * frameBits, 0}, []int64{counts.Words, counts.Bits, counts.BitErrors})
	require.Len(t, notes, 1)
	assert.Contains(t, notes[0], "the bits are counted before decoding")
}

func TestEncoderCutsAStreamIntoWordsAndPadsTheLast(t *testing.T) {
	encode := func(bits []stream.Bit) graphtest.Stream[stream.Bit] {
		return graphtest.Run[stream.Bit](t, func() *coding.Encoder { return &coding.Encoder{Code: "CONV_1/2", FrameBits: 20} }, graphtest.Of(bits))
	}
	got := encode([]stream.Bit{0, 0, 0, 0, 1})
	assert.Equal(t, encode([]stream.Bit{0, 0, 0, 0, 1, 0, 0, 0}).Lanes, got.Lanes)
	assert.Equal(t, make([]stream.Bit, 20), got.Lanes[0][:20])
	ones := slices.DeleteFunc(got.Lanes[0], func(bit stream.Bit) bool { return bit == 0 })
	assert.Len(t, ones, 10, "a single 1 gives the code's free distance")
	assert.Equal(t, []graph.Tag{{Offset: 20, Key: stream.TagFrame, Value: 1}, {Offset: 20, Key: stream.TagCode, Value: 13}}, got.Tags[2:])
}

func TestEncoderRefusesFramesThatLeaveNoRoom(t *testing.T) {
	input := graphtest.Of(make([]stream.Bit, 4000))
	input.Format = graph.WithAttr(input.Format, stream.Packets{Bits: 4000})
	_, err := graphtest.Once[stream.Bit](&coding.Encoder{Code: "ldpc-1944-1/2", FrameBits: 4000}, input, graphtest.Chunking{})
	assert.ErrorContains(t, err, "has 4000 bits a frame, but 4000 bits of ldpc-1944-1/2 carry 1944; give the source and the encoder the same code")
}

// In a trial the mapper ends the run, and so stops the encoder at any point of a frame.
func TestATrialMayEndWhileTheEncoderWaits(t *testing.T) {
	for trial := range uint64(200) {
		l := newLink("conv-1/2", 20, graph.Options{ChunkItems: 50, Trial: graph.Trial{Index: trial, Length: 1}})
		require.EqualValues(t, 1, l.run(t).FramesFound)
	}
}
