package flowgraphs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/rx"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/blocks/tx"
	"github.com/smflow/smflow/flowgraphs"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/graph/graphtest"
)

func knownFile(t *testing.T, rows ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "known.csv")
	require.NoError(t, os.WriteFile(path, []byte(strings.Join(rows, "")), 0o644))
	return path
}

// keyedRows is an on-off preamble from two antennas in turn, then 20 training symbols from each.
func keyedRows(amplitude float64) string {
	random := rand.New(rand.NewPCG(1, 1))
	var rows strings.Builder
	for k := range 64 {
		fmt.Fprintf(&rows, []string{"%g,0\n", "0,%g\n"}[k/32], math.Sqrt2*amplitude*float64(random.IntN(2)))
	}
	return rows.String() + strings.Repeat(fmt.Sprintf("%g,0\n", amplitude), 20) + strings.Repeat(fmt.Sprintf("0,%g\n", amplitude), 20)
}

// The channel is fixed, so the link at symbol level is a receiver that is told everything.
func TestKnownFramesAreWithinHalfADecibelOfIdeal(t *testing.T) {
	const link = `fading=fixed matrix=[[1,"0.4j"],[0.5,-1.2]] `
	known := knownFile(t, keyedRows(1), strings.Repeat("nan,nan\n", 500), "1,0\n0,1\n", strings.Repeat("nan,nan\n", 500))
	for _, c := range []struct{ flow, detector, more string }{
		{"loopback", "ed-ml", ""}, {"envelope", "ed-ml", "gap=33"},
		{"impaired", "c-ml", "carrier_hz=50e3 clock_ppm=-70 rolloff=0.25 sps=6 span=20"},
	} {
		got := run(t, c.flow, link+"snr_db=16 frames=100 known=%s detector=%s %s", known, c.detector, c.more)
		assert.EqualValues(t, 100, got.FramesFound, c.flow)
		assert.EqualValues(t, 100*1000, got.Symbols, "the payload rows set frame_bits")
		ideal := build(t, "symbols", link+"snr_db=15.5 symbols=400000 detector="+c.detector, graph.Options{})
		require.NoError(t, ideal.Run(t.Context()))
		worse := ideal.Block("ber").(*rx.Counter).Result.Get()
		assert.Less(t, got.rate(), float64(worse.SymbolErrors)/float64(worse.Symbols), c.flow)
	}
}

func TestFramerSendsKnownInTheUnitsOfTheLevels(t *testing.T) {
	known := knownFile(t, keyedRows(7), "nan,nan\n0,3\nnan,nan\n")
	g := build(t, "loopback", "levels=1,7 frames=2 gap=5 known="+known, graph.Options{})
	sent := graph.Add(g, "sent", &graphtest.Sink[complex64]{})
	graph.Connect(&g.Block("tx.framer").(*tx.Framer).Out, &sent.In)
	require.NoError(t, g.Run(t.Context()))

	const length, unit = 107, 5 // the levels' root mean square
	lanes := sent.Stream.Lanes
	require.Len(t, lanes[0], 2*(length+5))
	for _, start := range []int{0, length + 5} {
		assert.InDelta(t, 7.0/unit, real(lanes[0][start+64]), 1e-6)
		assert.InDelta(t, 3.0/unit, real(lanes[1][start+105]), 1e-6)
		for _, row := range []int{104, 106} {
			assert.Contains(t, []complex64{1.0 / unit, 7.0 / unit}, lanes[0][start+row]+lanes[1][start+row])
		}
		assert.Equal(t, make([]complex64, 5), lanes[0][start+length:][:5])
	}
}

func TestLayoutDescribesWhatTheStockFramerSends(t *testing.T) {
	for _, settings := range []string{"", "modulation=qam nt=4 active=2 training=50"} {
		g := build(t, "loopback", "frames=1 frame_bits=120 "+settings, graph.Options{})
		sent := graph.Add(g, "sent", &graphtest.Sink[complex64]{})
		graph.Connect(&g.Block("tx.framer").(*tx.Framer).Out, &sent.In)
		require.NoError(t, g.Run(t.Context()))
		layout, described := stream.LayoutOf(sent.Stream.Format)
		require.True(t, described && layout.HasHeader())
		require.NoError(t, layout.Check())
		for n, lane := range sent.Stream.Lanes {
			require.Len(t, lane, layout.Lead+layout.Len()+layout.Tail)
			for _, row := range layout.Rows(stream.RoleKnown, stream.RoleTraining) {
				require.Equal(t, lane[layout.Lead+row], layout.Symbols[n][row])
			}
		}
		alphabet, _ := stream.AlphabetOf(sent.Stream.Format)
		assert.Len(t, layout.Rows(stream.RolePayload), 120/alphabet.BitsPerSymbol())
	}
}

func TestKnownFramesDoNotDependOnChunks(t *testing.T) {
	settings := "frames=12 frame_bits=600 snr_db=6 gap=300 known=" + knownFile(t, keyedRows(1))
	whole := finish(t, build(t, "impaired", settings, graph.Options{}))
	assert.Equal(t, whole.frames, finish(t, build(t, "impaired", settings, graph.Options{ChunkItems: 97})).frames)
	assert.NotEmpty(t, whole.frames)
}

func TestKnownFramesThatLoseSamplesKeepTheNumbersOfTheRest(t *testing.T) {
	got := run(t, "impaired", `fading=fixed matrix=[[1,0.2],[0.3,-1]] frames=60 frame_bits=1500 snr_db=40 drop_every=40000 known=%s`, knownFile(t, keyedRows(1)))
	assert.Positive(t, got.FramesLost)
	assert.Less(t, got.rate(), 0.01)
}

func TestKnownFramesCarryACode(t *testing.T) {
	const code = " code=ldpc-648-1/2 "
	frame := "frame_bits=1944 gap=12 known=" + knownFile(t, keyedRows(1))
	raw := filepath.Join(t.TempDir(), "tx.cf32")
	require.NoError(t, build(t, "tx_file", frame+code+"frames=4 out="+raw, graph.Options{}).Run(t.Context()))
	for flow, settings := range map[string]string{"loopback": "snr_db=30", "envelope": "snr_db=30", "rx_file": "seed=1 in=" + raw} {
		got := run(t, flow, "%s frames=4 %s", frame+code, settings)
		require.NotEmpty(t, got.frames, flow)
		assert.EqualValues(t, 3, got.frames[0].Words, flow)
		assert.Less(t, got.rate(), 0.1, flow)
	}
}

func TestBadKnownIsExplained(t *testing.T) {
	good := keyedRows(1)
	for cure, c := range map[string]struct{ flow, settings, rows string }{
		"set nt = 2":                     {"loopback", "nt=4", good},
		"transpose it":                   {"loopback", "", "1,0,1,0,1\n0,1,0,1,1\n"},
		"no known symbol from antenna 1": {"loopback", "", strings.Repeat("1,0\n-1,0\n", 20)},
		"is a mixture of theirs":         {"loopback", "", strings.Repeat("1,2\n-1,-2\n", 20)},
		"a whole row of NaN":             {"loopback", "", good + "nan,0\n"},
		"units of the alphabet":          {"loopback", "", good + "1e30,0\n"},
		"set frame_bits = 30":            {"loopback", "frame_bits=90", good + strings.Repeat("nan,nan\n", 10)},
		"whose energy changes":           {"envelope", "nt=1", strings.Repeat("1\n-1\n-1\n", 20)},
	} {
		file, err := flowfile.Load(c.flow, flowgraphs.FS)
		require.NoError(t, err)
		config := flowfile.Config{Set: []flowfile.Setting{{Name: "known", Value: knownFile(t, c.rows)}, {Name: "frames", Value: "1"}}}
		if name, value, ok := strings.Cut(c.settings, "="); ok {
			config.Set = append(config.Set, flowfile.Setting{Name: name, Value: value})
		}
		flow, err := file.Build(config)
		if err == nil {
			err = flow.Graph.Run(t.Context())
		}
		assert.ErrorContains(t, err, cure)
	}
}

func TestOtherFramesPointToKnown(t *testing.T) {
	dir := t.TempDir()
	out := filepath.Join(dir, "tx.cf32")
	require.NoError(t, build(t, "tx_file", fmt.Sprintf("frames=5 out=%s known=%s", out, knownFile(t, keyedRows(1))), graph.Options{}).Run(t.Context()))
	g := build(t, "rx_file", "in="+out, graph.Options{})
	require.NoError(t, g.Run(t.Context()))
	assert.Contains(t, fmt.Sprint(g.Findings()), "known = FILE")
}

func TestTooManyFrameBitsAreNamed(t *testing.T) {
	out, known := filepath.Join(t.TempDir(), "tx.cf32"), " known="+knownFile(t, keyedRows(1))
	require.NoError(t, build(t, "tx_file", "frames=6 frame_bits=900 out="+out+known, graph.Options{}).Run(t.Context()))
	g := build(t, "rx_file", "frame_bits=1200 in="+out+known, graph.Options{})
	require.NoError(t, g.Run(t.Context()))
	assert.Contains(t, fmt.Sprint(g.Findings()), "should last 504 symbols, but the next one began after as few as 404")
}

// Long gaps give the edges of bursts, which must not pass for the known symbols.
func TestEdgesOfBurstsAreNoFrames(t *testing.T) {
	const link = `fading=fixed matrix=[[1,"0.4j"],[0.5,-1.2]] snr_db=28 frames=12 gap=1500 `
	random, payload := rand.New(rand.NewPCG(2, 2)), strings.Repeat("nan,nan\n", 330)
	var bpsk strings.Builder
	for k := range 72 {
		fmt.Fprintf(&bpsk, []string{"%d,0\n", "0,%d\n"}[k/52], 2*random.IntN(2)-1)
	}
	first, middle := knownFile(t, bpsk.String(), payload, payload), knownFile(t, payload, bpsk.String(), payload)
	for _, c := range []struct{ flow, known, precoders string }{
		{"envelope", first, "none"}, {"envelope", middle, "power-4"}, {"loopback", middle, "power-4"},
	} {
		got := run(t, c.flow, link+"known=%s precoders=%s", c.known, c.precoders)
		assert.Equal(t, []int64{12, 0}, []int64{got.FramesFound, got.FramesLost}, c)
		assert.Less(t, got.rate(), 0.01, c)
	}
}
