package flowgraphs_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/coding"
	_ "github.com/smflow/smflow/blocks/iq"
	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/transfer"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/phy/fec"
)

func (r linkRun) wordRate() float64 { return float64(r.WordErrors) / float64(r.Words) }

// Each row gets the words that should bring 100 errors, or 4000 at most.
func TestCodedMatchesTheReferenceWithinThreeTenthsOfADecibel(t *testing.T) {
	skipIfShort(t)
	file, err := os.Open(testenv.Path("testvectors", "coded.csv"))
	require.NoError(t, err)
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	for _, row := range rows[1:] {
		number := func(column string) float64 {
			value, err := strconv.ParseFloat(row[slices.Index(rows[0], column)], 64)
			require.NoError(t, err)
			return value
		}
		want := number("word_errors") / number("words")
		words := math.Ceil(min(100/want, 4000))
		at := func(shiftDB float64) float64 {
			return run(t, "coded", "code=%s nt=%v nr=%v m=%v coherence=%v passes=%v snr_db=%v symbols=%.0f detector=ed-ml-exact",
				row[0], number("nt"), number("nr"), number("m"), number("coherence"), number("passes"), number("snr_db")+shiftDB,
				words*1944/math.Log2(number("nt")*number("m"))).wordRate()
		}
		spread := 3 * math.Sqrt(want*(1-want)*(1/words+1/number("words")))
		// One run will do where the curve is too flat for the shift to matter.
		if got := at(0); math.Abs(got-want) > spread {
			assert.Less(t, at(0.3), want+spread, "%v", row)
			assert.Greater(t, at(-0.3), want-spread, "%v", row)
		}
	}
}

func TestCodedWithoutACodeIsSymbols(t *testing.T) {
	assert.Equal(t, run(t, "symbols", "symbols=20000").Errors, run(t, "coded", "symbols=20000 code=none").Errors)
}

// With no fading and 2-PSK this is BPSK over AWGN, where AFF3CT's published word
// error rate at this Eb/N0 is 0.0653, and 0.0196 a quarter of a decibel higher.
func TestEbN0CountsTheCodeRate(t *testing.T) {
	r := run(t, "coded", "code=ldpc-648-5/6 nt=1 nr=1 m=2 modulation=psk fading=none detector=c-ml ebn0_db=3.5 symbols=1296000")
	assert.Equal(t, []int64{2000, 2000 * 540, 2000}, []int64{r.Words, r.Bits, r.Fades.Count})
	assert.False(t, r.Framed)
	assert.InDelta(t, 0.0653, r.wordRate(), 4*math.Sqrt(0.0653/2000))
}

func TestWaveformLinkIsWithinHalfADecibelOfCoded(t *testing.T) {
	skipIfShort(t)
	// Fixed gains make the curve steep, so that few words settle it.
	const link = `matrix=[[1,0.3],[0.5,1.2]] code=ldpc-1944-1/2 passes=1 snr_db=%v `
	for _, detector := range []string{"ed-ml", "c-ml"} {
		snrDB := map[string]float64{"ed-ml": 9.5, "c-ml": 8.5}[detector]
		ideal := run(t, "coded", "fading=fixed "+link+"detector=%s symbols=129600", snrDB, detector)
		waveform := run(t, "loopback", "fading=fixed "+link+"detector=%s frames=100", snrDB+0.5, detector)
		require.True(t, 0.1 < ideal.wordRate() && ideal.wordRate() < 0.9, "the point is on the waterfall")
		assert.Less(t, waveform.wordRate(), ideal.wordRate(), detector)
		assert.Zero(t, waveform.FramesLost)
	}
}

func TestEveryFramedLinkDecodes(t *testing.T) {
	for _, link := range []struct{ name, settings string }{
		{"loopback", "code=conv-2/3 nt=4 nr=4"}, {"envelope", "code=ldpc-648-1/2 nr=4 detector=ed-ml-exact"},
		{"impaired", "code=ldpc-1296-2/3 nr=4 detector=c-ml"},
	} {
		r := run(t, link.name, "frames=10 snr_db=21 %s", link.settings)
		assert.Positive(t, r.SymbolErrors, link.name)
		assert.Equal(t, []int64{10, 0}, []int64{r.FramesFound, r.WordErrors}, link.name)
		assert.Equal(t, r.Words, 10*r.frames[0].Words, link.name)
		assert.Positive(t, r.Words, link.name)
	}
}

func TestTheHeaderTellsTheReceiverEachFramesCode(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("own.alist", []byte(fec.ByName("ldpc-648-2/3").LDPC.Alist()), 0o600))
	require.NoError(t, os.WriteFile("other.alist", []byte(fec.ByName("ldpc-648-3/4").LDPC.Alist()), 0o600))
	record := func(codes ...string) {
		var samples []byte
		for _, code := range codes {
			require.NoError(t, build(t, "tx_file", "frames=2 out=air.cf32 code="+code, graph.Options{}).Run(t.Context()))
			part, err := os.ReadFile("air.cf32")
			require.NoError(t, err)
			samples = append(samples, part...)
		}
		require.NoError(t, os.WriteFile("air.cf32", samples, 0o600))
	}
	record("ldpc-1944-1/2", "none", "conv-1/2")
	r := run(t, "rx_file", "in=air.cf32")
	assert.Equal(t, []int64{6, 4 + 2, 2 * (1944 + 4000 + 1994), 0}, []int64{r.FramesFound, r.Words, r.Bits, r.BitErrors})

	record("own.alist")
	r = run(t, "rx_file", "in=air.cf32 code=own.alist")
	assert.Equal(t, []int64{12, 0}, []int64{r.Words, r.BitErrors})
	for settings, want := range map[string]string{
		"code=none": "set code to the transmitter's alist file", "code=other.alist": "the transmitter", "code=own.alist detector=mrc": "no soft output",
	} {
		assert.ErrorContains(t, build(t, "rx_file", "in=air.cf32 "+settings, graph.Options{}).Run(t.Context()), want)
	}
}

func TestBadCodesAreRefusedBeforeTheRun(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("short.alist", []byte("8 4\n3 4\n2 2"), 0o600))
	for settings, want := range map[string]string{
		"code=ldpc-1944-1/2 frame_bits=1000": "does not fit a frame of 1000; raise frame_bits to 1944",
		"code=ldpc-1944-1/3":                 `did you mean "ldpc-1944-1/2"?`,
		"code=short.alist":                   "short.alist: line 3: the file ends where the weight of column 3 should be",
		"code=conv-1/2 detector=mrc":         `"mrc" has no soft output`,
	} {
		assert.ErrorContains(t, build(t, "loopback", settings, graph.Options{}).Check(), want)
	}
}

func TestAFileCrossesAt21DecibelsInFewFrames(t *testing.T) {
	skipIfShort(t)
	t.Chdir(t.TempDir())
	content := make([]byte, 150_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	require.NoError(t, os.WriteFile("message.txt", content, 0o600))
	g := build(t, "file_link", "snr_db=21 m=4 code=ldpc-1944-1/2 repeat=0", graph.Options{})
	require.NoError(t, g.Run(t.Context()))
	written, err := os.ReadFile("received.bin")
	require.NoError(t, err)
	require.True(t, slices.Equal(content, written))
	assert.LessOrEqual(t, g.Block("sent").(*transfer.ByteSource).Result.Get().Frames, int64(800))
	// A frame takes 1334 µs for its payload, and less than half as much again for the rest.
	received := g.Block("received").(*transfer.ByteSink).Result.Get()
	airtime := 8 * 150_000 / received.Goodput / float64(received.FramesNeeded)
	assert.True(t, 1334e-6 < airtime && airtime < 2000e-6, airtime)
}

func TestFramesLostBeforeAnInterruptAreCounted(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	g := build(t, "loopback", "snr_db=-20 frames=100000", graph.Options{})
	var sent int64
	g.Block("tx.framer").(*tx.Framer).Out.Tap(func(c *graph.Chunk[complex64]) {
		if slices.ContainsFunc(c.Tags, func(tag graph.Tag) bool { return tag.Key == stream.TagFrame }) {
			if sent++; sent == 5 {
				interrupt()
			}
		}
	})
	require.NoError(t, g.Run(ctx))
	counts := g.Block("ber").(*rx.Counter).Result.Get()
	assert.Equal(t, []int64{0, sent}, []int64{counts.FramesFound, counts.FramesLost})
}

func notesOf(t *testing.T, name, settings string) (all string) {
	require.NoError(t, build(t, name, settings, graph.Options{Note: func(_, text string) { all += fmt.Sprintln(text) }}).Run(t.Context()))
	return all
}

func TestSettingsThatDoNotReachTheDecoderGetANote(t *testing.T) {
	assert.Empty(t, notesOf(t, "coded", "symbols=1 detector=c-ml"))
	assert.Contains(t, notesOf(t, "coded", "symbols=1 detector.type=c-ml"), "another rule than the detector's")
	assert.Contains(t, notesOf(t, "coded", "symbols=1 code=conv-1/2 passes=2"), "passes = 2 has no effect on a convolutional code")
	assert.Contains(t, notesOf(t, "loopback", "frames=1 code=ldpc-1944-1/2 frame_bits=3000"), "leaves 1056 bits of each frame as filler")
}

func TestTheSeedIsBlamedOnlyWhenItIsWrong(t *testing.T) {
	t.Chdir(t.TempDir())
	assert.NotContains(t, notesOf(t, "loopback", "nt=16 nr=1 m=2 detector=mrc frames=5"), "seed")
	assert.Contains(t, notesOf(t, "loopback", "ber.seed=2 frames=1"), "seed = 2 is not the bit source's 1")
	notesOf(t, "tx_file", "frames=2")
	assert.NotContains(t, notesOf(t, "rx_file", ""), "seed")
	assert.Contains(t, notesOf(t, "rx_file", "seed=2"), "seed = 2 is not the bit source's 1")
}

func TestFramesOutOfOrderAreNotLostTwice(t *testing.T) {
	r := run(t, "impaired", "frames=20 tx_skew=0,-1e5")
	sequences := make([]int64, len(r.frames))
	for i, frame := range r.frames {
		sequences[i] = frame.Sequence
	}
	require.False(t, slices.IsSorted(sequences))
	assert.EqualValues(t, 20, r.FramesFound+r.FramesLost)
}

func TestLLRsAreWholeOnALinkWithoutACode(t *testing.T) {
	for name, settings := range map[string]string{"coded": "code=none symbols=100000", "loopback": "frames=75 sps=2"} {
		g := build(t, name, settings+" nr=4 detector=c-ml", graph.Options{})
		llr := graph.Add(g, "llr", &follower{})
		graph.Connect(&g.Block("fec.soft").(*coding.SoftDetector).Out, &llr.In)
		r := finish(t, g)
		assert.Equal(t, []int64{300_000, 300_000}, []int64{r.Bits, llr.items}, name)
	}
}

// follower reads as the block save does.
type follower struct {
	In    graph.In[stream.LLR] `follows:"true"`
	items int64
}

func (*follower) Setup(*graph.Env) error { return nil }

func (b *follower) Run(context.Context) error {
	for c := range graph.Follow(&b.In) {
		b.items += int64(c.Len())
	}
	return nil
}

// The stored files never change: every release must open them.
func TestAStoredCodedFileOfVersion2Opens(t *testing.T) {
	stored := testenv.Path("testvectors", "stored", "2", "transfer")
	sent, err := os.ReadFile(filepath.Join(stored, "sent.txt"))
	require.NoError(t, err)
	for _, name := range []string{"ldpc-parity.ci8", "conv-parity.ci8"} {
		out := filepath.Join(t.TempDir(), "received")
		require.NoError(t, build(t, "receive_file", fmt.Sprintf("in=%s out=%s m=4 sps=2 frame_bits=1300", filepath.Join(stored, name), out),
			graph.Options{}).Run(t.Context()))
		received, err := os.ReadFile(out)
		require.NoError(t, err)
		assert.Equal(t, sent, received, name)
	}
}

// Over a frame, this phase noise wanders by more than a radian.
func TestCoherentLLRsFollowThePhase(t *testing.T) {
	const link = "code=ldpc-1944-1/2 detector=c-ml fading=fixed matrix=[[1,0.3],[0.5,1.2]] snr_db=10 frames=30 sps=4 linewidth_hz=200"
	assert.Less(t, run(t, "impaired", link).wordRate(), 0.1)
}
