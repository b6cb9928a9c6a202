package rx_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/graphtest"
	"github.com/smflow/smflow/internal/dev/linktest"
	"github.com/smflow/smflow/internal/io/array"
)

// knob passes symbols on, and has a setting to change.
type knob struct {
	In    graph.In[stream.Symbol]
	Out   graph.Out[stream.Symbol]
	Value int `param:"value" live:"true"`
}

func (b *knob) Setup(*graph.Env) error {
	b.Out.SetFormat(b.In.Format())
	return nil
}

func (b *knob) Run(context.Context) error {
	return graph.Map(&b.In, &b.Out, func(dst, src *graph.Chunk[stream.Symbol]) { copy(dst.Lanes[0], src.Lanes[0]) })
}

// counting is one run of a counter.
type counting struct {
	got, sent symbols
	decoded   graphtest.Stream[stream.Bit]
	changes   []float64

	notes    string
	verdicts []stream.FrameErrors
	measures map[string]float64
}

func (c *counting) run(t *testing.T, counter *rx.Counter) (rx.Errors, error) {
	g := graph.New(graph.Options{Note: func(_, text string) { c.notes += text + "\n" }})
	graph.Add(g, "ber", counter)
	turned, verdicts := graph.Add(g, "knob", &knob{}), graph.Add(g, "verdicts", &graphtest.Sink[stream.FrameErrors]{})
	graph.Connect(&graph.Add(g, "got", &graphtest.Source[stream.Symbol]{Stream: c.got}).Out, &counter.In)
	graph.Connect(&graph.Add(g, "ticks", &graphtest.Source[stream.Symbol]{Stream: graphtest.Of(make([]stream.Symbol, 500))}).Out, &turned.In)
	graph.Connect(&turned.Out, &graph.Add(g, "turned", &graphtest.Sink[stream.Symbol]{}).In)
	graph.Connect(&counter.PerFrame, &verdicts.In)
	if c.sent.Lanes != nil {
		graph.Connect(&graph.Add(g, "sent", &graphtest.Source[stream.Symbol]{Stream: c.sent}).Out, &counter.Sent)
	}
	if c.decoded.Lanes != nil {
		graph.Connect(&graph.Add(g, "decoded", &graphtest.Source[stream.Bit]{Stream: c.decoded}).Out, &counter.Decoded)
	}
	for i, at := range c.changes {
		_, err := g.Change(graph.Change{Time: at, Name: "knob.value", Value: fmt.Sprint(i + 1)})
		require.NoError(t, err)
	}
	err := g.Run(t.Context())
	c.verdicts, c.measures = slices.Concat(verdicts.Stream.Lanes...), map[string]float64{}
	for _, reading := range g.Readings() {
		c.measures[reading.Name], _ = reading.Value()
	}
	return counter.Result.Get(), err
}

func (c *counting) count(t *testing.T, counter *rx.Counter) rx.Errors {
	t.Helper()
	e, err := c.run(t, counter)
	require.NoError(t, err)
	return e
}

// tagged adds a tag to each frame.
func tagged(s symbols, key string, values ...float64) symbols {
	for i, value := range values {
		s.Tags = append(s.Tags, graph.Tag{Offset: int64(24 * i), Key: key, Value: value})
	}
	slices.SortStableFunc(s.Tags, func(a, b graph.Tag) int { return int(a.Offset - b.Offset) })
	return s
}

func headerless(t *testing.T, s symbols) symbols {
	layout, err := stream.NewLayout([]complex128{1, 0, 0, 1}, 2, 1, 24)
	require.NoError(t, err)
	s.Format = stream.WithLayout(s.Format, layout)
	return s
}

type named struct {
	name   string
	row    []int
	values []float64
}

func writeArrays(t *testing.T, name string, arrays ...named) string {
	path := filepath.Join(t.TempDir(), name)
	w, err := array.NewWriter(path)
	require.NoError(t, err)
	for _, a := range arrays {
		rows, err := array.Add[float64](w, a.name, a.row...)
		require.NoError(t, err)
		require.NoError(t, rows.Append(a.values))
	}
	require.NoError(t, w.Close())
	return path
}

// threeFrames has the bits of the frames that received gives.
func threeFrames(t *testing.T) []float64 { return linktest.Vectors(t, "bits")[0].Out[0][:210] }

func TestSentTakesEveryShapeOfTheSameData(t *testing.T) {
	bits := threeFrames(t)
	var transposed, antenna, level []float64
	for i := range 210 {
		transposed = append(transposed, bits[i%3*70+i/3])
	}
	for _, s := range received(t, 0, 1, 2).Lanes[0] {
		antenna, level = append(antenna, float64(s.Antenna())), append(level, float64(s.Level()))
	}
	level[71] += 2 // padding, which a user's transmitter may fill as it likes
	table := filepath.Join(t.TempDir(), "bare.txt")
	lines := fmt.Sprintln(bits[:70]) + fmt.Sprintln(bits[70:140]) + fmt.Sprint(bits[140:])
	require.NoError(t, os.WriteFile(table, []byte(strings.NewReplacer("[", "", "]", "").Replace(lines)), 0o666))
	for _, path := range []string{
		table,
		writeArrays(t, "vector.npy", named{"x", nil, bits}),
		writeArrays(t, "rows.mat", named{"data", []int{70}, bits}),
		writeArrays(t, "columns.npz", named{"bits", []int{3}, transposed}, named{"other", nil, bits}),
		writeArrays(t, "symbols.csv", named{"antenna", nil, antenna}, named{"level", nil, level}),
	} {
		c := counting{got: received(t, 2)}
		c.got.Lanes[0][5] ^= stream.NewSymbol(1, 1)
		e := c.count(t, &rx.Counter{Seed: 5, SentFile: path})
		assert.Equal(t, []int64{1, 2, 24, 1, 70, 2}, []int64{e.FramesFound, e.FramesLost, e.Symbols, e.SymbolErrors, e.Bits, e.BitErrors}, path)
	}
}

func TestOneSentFrameStandsForAll(t *testing.T) {
	c := counting{got: received(t, 1, 1)}
	c.got.Tags[1].Value = 9
	for _, bits := range [][]float64{threeFrames(t)[70:140], append(slices.Clone(threeFrames(t)[70:140]), 1, 1)} {
		e := c.count(t, &rx.Counter{SentFile: writeArrays(t, "one.csv", named{"bits", nil, bits})})
		assert.Equal(t, []int64{2, 7, 140, 0}, []int64{e.FramesFound, e.FramesLost, e.Bits, e.BitErrors})
	}
}

func TestFramesThatSentLacksAreLeftOut(t *testing.T) {
	c := counting{got: received(t, 1, 2)}
	e := c.count(t, &rx.Counter{SentFile: writeArrays(t, "two.npy", named{"bits", nil, threeFrames(t)[:140]})})
	assert.Equal(t, []int64{2, 24, 24, 0}, []int64{e.FramesFound, e.Symbols, e.Unchecked, e.BitErrors})
	assert.Contains(t, c.notes, "1 frames were found that")
}

func TestStockFramesBeyondSentRepeatIt(t *testing.T) {
	c := counting{got: received(t, 1, 0)}
	c.got.Format = graph.WithAttr(c.got.Format, stream.Framing{Training: 40})
	c.got.Tags[0].Value, c.got.Tags[1].Value = 5001, 5004
	e := c.count(t, &rx.Counter{SentFile: writeArrays(t, "two.npy", named{"bits", nil, threeFrames(t)[:140]})})
	assert.Equal(t, []int64{2, 140, 0}, []int64{e.FramesLost, e.Bits, e.BitErrors})
	assert.Contains(t, c.notes, "again from its start")
}

func TestBadSentFilesAreRefused(t *testing.T) {
	ones := slices.Repeat([]float64{1}, 48)
	for want, arrays := range map[string][]named{
		"but a frame has 70 bits":       {{"bits", nil, make([]float64, 100)}},
		"entry 0 of bits is -1":         {{"bits", nil, slices.Repeat([]float64{-1}, 70)}},
		"subtract 1 from MATLAB's":      {{"antenna", nil, slices.Repeat([]float64{2}, 48)}, {"level", nil, ones}},
		"give both antenna and level":   {{"level", nil, ones}},
		"differ in shape":               {{"antenna", nil, ones[:24]}, {"level", nil, ones}},
		"needs an array named bits":     {{"a", nil, ones}, {"b", nil, ones}},
		"has 1 where frame 0 belongs":   {{"antenna", nil, ones}, {"level", nil, ones}, {"frame", nil, ones}},
		"the array start does not rise": {{"bits", nil, make([]float64, 140)}, {"start", nil, ones[:2]}},
	} {
		_, err := (&counting{got: received(t, 0)}).run(t, &rx.Counter{SentFile: writeArrays(t, "bad.npz", arrays...)})
		assert.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, "bad.npz")
	}
}

func TestFramesWithoutAHeaderGetNoRateUnasked(t *testing.T) {
	c := counting{got: tagged(headerless(t, received(t, 0, 1)), stream.TagUncounted, 1)}
	c.got.Format = graph.WithAttr(c.got.Format, stream.Seeded{Seed: 1})
	e := c.count(t, &rx.Counter{Seed: 1})
	assert.Equal(t, []int64{2, 0, 48}, []int64{e.FramesFound, e.Symbols, e.Unchecked})
	assert.NotContains(t, e.String(), "error rate")
	assert.Contains(t, e.String(), "2 found; lost ones cannot be counted")

	whole := counting{got: c.got}
	whole.got.Format = graph.WithAttr(c.got.Format, stream.Schedule{Period: 30})
	assert.EqualValues(t, 140, whole.count(t, &rx.Counter{Seed: 1}).Bits, "a recording that began with its transmitter")

	c.got.Format = graph.WithAttr[stream.Sender](c.got.Format, &sender{})
	e = c.count(t, &rx.Counter{Seed: 1, Frames: 2})
	assert.Equal(t, []int64{140, 0}, []int64{e.Bits, e.BitErrors}, "a simulated link")
	assert.False(t, e.LossesUncounted)
}

func TestAnArrayStartPairsFramesByPlace(t *testing.T) {
	bits := named{"bits", []int{70}, threeFrames(t)}
	c := counting{got: tagged(headerless(t, received(t, 1, 0, 2)), stream.TagStart, 1090, 1500, 2910)}
	for i, at := range []int{0, 2, 4} {
		c.got.Tags[at].Value = float64(i)
	}
	e := c.count(t, &rx.Counter{SentFile: writeArrays(t, "truth.npz", bits, named{"start", nil, []float64{600, 1000, 3000}})})
	assert.Equal(t, []int64{3, 1, 140, 0, 24}, []int64{e.FramesFound, e.FramesLost, e.Bits, e.BitErrors, e.Unchecked})

	c = counting{got: headerless(t, received(t, 0, 1))}
	c.count(t, &rx.Counter{SentFile: writeArrays(t, "truth.npz", bits)})
	assert.Contains(t, c.notes, "holds 3 frames, but those found span 2")
}

func TestMispairedFramesGetNoRate(t *testing.T) {
	truth := writeArrays(t, "truth.npz", named{"bits", []int{70}, threeFrames(t)})
	numberedInOrder := func(frames ...int) *counting {
		c := &counting{got: headerless(t, received(t, frames...))}
		for i := range frames {
			c.got.Tags[i].Value = float64(i)
		}
		c.got = tagged(c.got, stream.TagUncounted, 1, 1)
		return c
	}
	for _, found := range [][]int{{1, 2}, {0, 2}} {
		c := numberedInOrder(found...)
		e := c.count(t, &rx.Counter{SentFile: truth})
		assert.Equal(t, []int64{2, 1, 0, 48}, []int64{e.FramesFound, e.FramesLost, e.Bits, e.Unchecked})
		assert.Contains(t, c.notes, "no error rate")
		assert.True(t, math.IsNaN(c.measures["goodput"]))
	}
	c := numberedInOrder(0, 1)
	assert.EqualValues(t, 140, c.count(t, &rx.Counter{SentFile: truth}).Bits, "only the last is lost")
	assert.InDelta(t, 140.0/72, c.measures["goodput"], 1e-9)
	assert.EqualValues(t, 210, numberedInOrder(2, 0, 1).count(t, &rx.Counter{SentFile: truth}).Bits, "none is lost, so the errors are real")
}

func TestSentMayBeASavedStreamThatWasInterrupted(t *testing.T) {
	var numbers []float64
	for i := range 220 {
		numbers = append(numbers, float64(i/70))
	}
	c := counting{got: received(t, 0, 1)}
	e := c.count(t, &rx.Counter{SentFile: writeArrays(t, "cut.npz", named{"bits", nil, append(threeFrames(t)[:210:210], numbers[:10]...)}, named{"frame", nil, numbers})})
	assert.Equal(t, []int64{140, 0, 0}, []int64{e.Bits, e.BitErrors, e.FramesLost})
}

func TestARecordingsSeedReachesTheCounter(t *testing.T) {
	c := counting{got: received(t, 0)}
	c.got.Format = graph.WithAttr(c.got.Format, stream.Seeded{Seed: 9})
	assert.Positive(t, c.count(t, &rx.Counter{Seed: 1}).BitErrors, "the data has seed 1")
	assert.Empty(t, c.notes)
	c.got.Format = graph.WithAttr(c.got.Format, stream.Seeded{Seed: 1})
	assert.Positive(t, c.count(t, &rx.Counter{Seed: 2}).BitErrors, "the user's word stands")
	assert.Contains(t, c.notes, "seed = 2 is not the bit source's 1")
}

func TestAWordWithOneWrongBitIsWrong(t *testing.T) {
	// Zeros are a codeword, and three words of the first stock code, of 324 information bits each, fill the frame.
	format := graph.WithAttr(graph.WithAttr(twoByFour, stream.Packets{Bits: 1944}), stream.Coding{ID: 1})
	start := []graph.Tag{frameTag(0, 0), {Key: stream.TagCode, Value: 1}}
	frame := symbols{Format: format, Lanes: [][]stream.Symbol{make([]stream.Symbol, 648)}, Tags: start}
	c := counting{got: frame, sent: frame, decoded: graphtest.Of(make([]stream.Bit, 972))}
	c.decoded.Tags = start
	for _, wrong := range []int{323, 648, 649, 971} {
		c.decoded.Lanes[0][wrong] = 1
	}
	e := c.count(t, &rx.Counter{})
	assert.Equal(t, []int64{3, 2, 972, 4}, []int64{e.Words, e.WordErrors, e.Bits, e.BitErrors})
	assert.InDelta(t, 324.0/648, c.measures["goodput"], 1e-12)
}

func TestTheLogAndTheMeasuresIncludeLostFrames(t *testing.T) {
	c := counting{got: tagged(tagged(received(t, 1, 2), stream.TagTime, 0.5, 0.75), stream.TagSNR, 10, 20)}
	c.got.Lanes[0][30] ^= 1
	c.count(t, &rx.Counter{Seed: 1, Frames: 5})
	assert.Equal(t, []stream.FrameErrors{
		{Sequence: 1, SNRdB: 10, Symbols: 24, Bits: 70, Time: 0.5, Lost: 1},
		{Sequence: 2, SNRdB: 20, Symbols: 24, SymbolErrors: 1, DetectableErrors: 1, Bits: 70, BitErrors: 1, Time: 0.75},
	}, c.verdicts)
	assert.InDelta(t, 10*math.Log10((10+100)/2.0), c.measures["estimated_snr_db"], 1e-9)
	assert.InDelta(t, 70.0/(5*24), c.measures["goodput"], 1e-12)
}

func TestEachStretchOfSymbolsHasItsOwnCounts(t *testing.T) {
	c := counting{changes: []float64{1e-6, 7e-6},
		got:  symbols{Format: twoByFour, Lanes: [][]stream.Symbol{{0, 0, 1, 1, 1, 0, 1, 0, 0, 0}}},
		sent: symbols{Format: twoByFour, Lanes: [][]stream.Symbol{make([]stream.Symbol, 10)}}}
	e := c.count(t, &rx.Counter{})
	var shown struct {
		Symbols   int
		Stretches []map[string]any
	}
	text, err := json.Marshal(e)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &shown))
	require.Len(t, shown.Stretches, 3)
	assert.Equal(t, 10, shown.Symbols)
	assert.Subset(t, shown.Stretches[0], map[string]any{"from": 0.0, "symbols": 1.0, "symbol_errors": 0.0})
	assert.Subset(t, shown.Stretches[1], map[string]any{"from": 1e-6, "symbols": 6.0, "symbol_errors": 4.0, "settings": map[string]any{"knob.value": 1.0}})
	assert.Subset(t, shown.Stretches[2], map[string]any{"symbols": 3.0, "symbol_errors": 0.0})
	assert.Contains(t, e.String(), "(4 of 6)")
	assert.NotContains(t, e.String(), "of 10)")
}

func TestFramesFoundAndLostFallIntoTheirStretches(t *testing.T) {
	// A frame lasts 24 µs, and one of 12 starts every 30 µs. Changes come between frames 1 and 2, within 4, and within 9.
	c := counting{got: tagged(received(t, 0, 1, 2), stream.TagTime, 30e-6, 120e-6, 180e-6), changes: []float64{57e-6, 130e-6, 280e-6}}
	c.got.Tags[0].Value, c.got.Tags[2].Value, c.got.Tags[4].Value = 1, 4, 6
	c.got.Format = graph.WithAttr(c.got.Format, stream.Schedule{Period: 30})
	var got []string
	for _, s := range c.count(t, &rx.Counter{Seed: 1, Frames: 12}).Stretches() {
		got = append(got, fmt.Sprint(math.Round(s.From*1e6), s.Mixed, s.Counts.FramesFound, s.Counts.FramesLost))
	}
	assert.Equal(t, []string{"0 false 1 1", "57 false 0 2", "130 true 1 0", "130 false 1 3", "280 true 0 1", "280 false 0 2"}, got)
}

type sender struct{ frames atomic.Int64 }

func (s *sender) FramesSent() int64 { return s.frames.Load() }

// outage is a receiver that finds one frame, and then none until the run is cut short.
type outage struct {
	Out   graph.Out[stream.Symbol]
	first symbols
}

func (b *outage) Setup(*graph.Env) error {
	b.first.Format.Lanes = 1
	b.Out.SetFormat(b.first.Format)
	return nil
}

func (b *outage) Run(ctx context.Context) error {
	c := b.Out.Next(24)
	copy(c.Lanes[0], b.first.Lanes[0])
	c.Tags = append(c.Tags, b.first.Tags...)
	b.Out.Send(c)
	<-ctx.Done()
	return nil
}

func TestLossesShowDuringAnOutageAndStopAtWhatWasSent(t *testing.T) {
	radio, first := &sender{}, received(t, 0)
	first.Format = graph.WithAttr[stream.Sender](first.Format, radio)
	g := graph.New(graph.Options{})
	counter := graph.Add(g, "ber", &rx.Counter{Seed: 1, Frames: 1e6})
	graph.Connect(&graph.Add(g, "rx", &outage{first: first}).Out, &counter.In)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	ended := make(chan error)
	go func() { ended <- g.Run(ctx) }()
	require.Eventually(t, func() bool { return counter.Result.Get().FramesLost > 0 || radio.frames.Add(1) < 0 }, time.Minute, 10*time.Millisecond)
	assert.Less(t, counter.Result.Get().FramesLost, radio.FramesSent())
	interrupt()
	require.NoError(t, <-ended)
	assert.Equal(t, radio.FramesSent()-1, counter.Result.Get().FramesLost)
}

// ownCounter is what a user writes to count a recording.
type ownCounter struct {
	In graph.In[stream.Symbol]
	rx.Reference
	errors rx.Errors
	bits   []float64
}

func (b *ownCounter) Setup(env *graph.Env) error { return b.Prepare(env, b.In.Format()) }

func (b *ownCounter) Run(context.Context) error {
	defer b.Release()
	for frame, err := range stream.ReadFrames(&b.In, b.FrameSymbols()) {
		if err != nil {
			return err
		}
		sent, err := b.Payload(frame)
		if err != nil {
			return err
		}
		b.errors.Add(b.Compare(sent.Symbols, frame.Lanes[0]).AsOneFade())
		for _, bit := range sent.Bits {
			b.bits = append(b.bits, float64(bit))
		}
	}
	return nil
}

func TestAUsersCounterRegeneratesTheData(t *testing.T) {
	got, counter := received(t, 1, 2), graph.Default[ownCounter]()
	got.Lanes[0][0] ^= 1
	_, err := graphtest.Once[stream.Symbol](counter, got, graphtest.Chunking{})
	require.NoError(t, err)
	assert.Equal(t, threeFrames(t)[70:], counter.bits)
	assert.Equal(t, []int64{140, 1}, []int64{counter.errors.Bits, counter.errors.BitErrors})
}

func TestTheBitCounterSplitsAtAChangesTag(t *testing.T) {
	got := graphtest.Of([]stream.Bit{1, 0, 0, 1, 1, 0, 1})
	got.Tags = []graph.Tag{{Offset: 3, Key: graph.TagChange, Value: 1e-6}}
	g := graph.New(graph.Options{})
	counter, turned := graph.Add(g, "ber", &rx.BitCounter{}), graph.Add(g, "knob", &knob{})
	graph.Connect(&graph.Add(g, "got", &graphtest.Source[stream.Bit]{Stream: got}).Out, &counter.In)
	graph.Connect(&graph.Add(g, "sent", &graphtest.Source[stream.Bit]{Stream: graphtest.Of(make([]stream.Bit, 7))}).Out, &counter.Sent)
	graph.Connect(&graph.Add(g, "ticks", &graphtest.Source[stream.Symbol]{Stream: graphtest.Of(make([]stream.Symbol, 5))}).Out, &turned.In)
	graph.Connect(&turned.Out, &graph.Add(g, "turned", &graphtest.Sink[stream.Symbol]{}).In)
	_, err := g.Change(graph.Change{Time: 1e-6, Name: "knob.value", Value: "1"})
	require.NoError(t, err)
	require.NoError(t, g.Run(t.Context()))
	var counts []int64
	for _, s := range counter.Result.Get().Stretches() {
		counts = append(counts, s.Counts.BitErrors, s.Counts.Bits)
	}
	assert.Equal(t, []int64{1, 3, 3, 4}, counts)
}
